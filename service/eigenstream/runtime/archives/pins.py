"""Pins to and from archives: their own in Redis, and a section of a snapshot."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Callable
from typing import TypeVar

from eigenstream.analysis.pins.arrays import from_arrays, to_arrays
from eigenstream.analysis.pins.pin import Pin
from eigenstream.arrays import Arrays
from eigenstream.reads.pins import MAX_PINS, PIN_NAME_PATTERN, PinInfo
from eigenstream.runtime.workers import Workers
from eigenstream.storage.archive import pack
from eigenstream.storage.faults import DamagedError
from eigenstream.storage.pins import PackedPin, PinRecord, PinStore
from eigenstream.storage.records import new_token

T = TypeVar("T")


def packed(pin: Pin, pin_id: str, key: str | None = None) -> PackedPin:
    record = PinRecord(pin_id, pin.nbytes, dataclasses.asdict(PinInfo.of(pin)), key)
    return PackedPin(pin.name, record, pack({}, {"pins": to_arrays(pin)}))


def unpacked(name: str, arrays: Arrays) -> Pin:
    if not re.fullmatch(PIN_NAME_PATTERN, name) or (pin := from_arrays(name, arrays)) is None:
        raise DamagedError(f"the arrays of the pin {name!r:.60} do not fit together")
    return pin


async def fetch(
    store: PinStore, name: str, record: PinRecord, workers: Workers, use: Callable[[Arrays], T]
) -> T | None:
    """What `use` makes of a pin's arrays. None if the pin was deleted or replaced meanwhile."""
    try:
        archive = await store.download(record)
        return await workers.run(lambda: use(archive.section("pins")))
    except DamagedError as damage:
        if await store.record(name) != record:
            return None
        raise store.damaged(name, damage.detail) from None


async def snapshot_section(store: PinStore, version: int, workers: Workers) -> Arrays:
    """The arrays of all pins up to a version, each named `pin/array`."""
    section: Arrays = {}
    for name in sorted(await store.records()):
        while (record := await store.record(name)) and record.about["version"] <= version:
            if arrays := await fetch(store, name, record, workers, lambda arrays: arrays):
                section |= {f"{name}/{part}": array for part, array in arrays.items()}
                break
    return section


def from_snapshot_section(section: Arrays) -> list[PackedPin]:
    """Checked, and under new ids, so that no replica takes one for a pin that it holds."""
    by_pin: dict[str, Arrays] = defaultdict(dict)
    for path, array in section.items():
        name, _, part = path.partition("/")
        by_pin[name][part] = array
    if len(by_pin) > MAX_PINS:
        raise DamagedError(f"it has more than {MAX_PINS} pins")
    return [packed(unpacked(name, arrays), new_token()) for name, arrays in by_pin.items()]
