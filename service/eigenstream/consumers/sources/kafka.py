"""A Kafka topic as a source.

The offset NAME/P is the next one to read in partition P. NAME#id is the topic's id, if the broker
gives one: a topic that is made anew has the old name and the old offsets, but another id.
"""

import math
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import AdminClient

from eigenstream.consumers.fields import EdgeFields
from eigenstream.consumers.messages import Message, from_json
from eigenstream.consumers.sources.base import Origin, Warn
from eigenstream.consumers.sources.kafka_faults import Faults
from eigenstream.consumers.sources.kafka_settings import DEFAULTS, FIXED
from eigenstream.errors import EigenstreamError
from eigenstream.graph.offsets import MAX_SOURCES, Offset, Offsets

ID_SUFFIX = "#id"
TIMEOUT_SECONDS = 5.0
# How often the topic is checked for new partitions.
SURVEY_SECONDS = 10.0
# librdkafka reads on in a topic that was made anew, after a pause of this length for the failed
# fetch. So no message is passed on with an older check of the id.
ID_SECONDS = 0.5
_TRUNCATED_TO = re.compile(r"log truncation detected at .* broker end offset is (\d+)")


@dataclass(frozen=True, slots=True)
class _Page:
    name: str
    topic_id: Offset | None
    records: Sequence[Any]
    messages: Sequence[Message]
    lag: int
    trimmed: Sequence[tuple[int, str]]
    jumps: Mapping[int, int]  # partitions that moved with no message, and where they now stand

    def reached(self, start: int, stop: int) -> Offsets:
        ends = {record.partition(): record.offset() + 1 for record in self.records[start:stop]}
        if stop == len(self.records):
            ends |= self.jumps
        known = {self.name + ID_SUFFIX: self.topic_id} if ends and self.topic_id else {}
        return known | {f"{self.name}/{partition}": end for partition, end in ends.items()}

    def origin(self, index: int) -> Origin:
        record = self.records[index]
        source = f"{self.name}/{record.partition()}"
        return Origin(source, record.offset(), record.value() or b"", record.key())


class KafkaTopic:
    """Reads every partition by assignment. It joins no group, and commits nothing to Kafka."""

    def __init__(
        self,
        settings: Mapping[str, str],
        topic: str,
        name: str,
        fields: EdgeFields | None,
        warn: Warn,
    ) -> None:
        self._topic, self._name, self._fields, self._warn = topic, name, fields, warn
        self._faults = Faults(settings, warn)
        self._settings = {**DEFAULTS, **settings, **FIXED, **self._faults.callbacks}
        try:
            self._consumer: Any = Consumer(dict(self._settings))
        except KafkaException as error:
            raise self._faults.refusal(error.args[0].str()) from None
        self._admin: Any = None  # Only this kind of client is told a topic's id.
        self._ends: dict[int, int] = {}  # of the partitions that are assigned
        self.seek({})

    def owns(self, name: str) -> bool:
        source, _, partition = name.rpartition("/")
        return (source == self._name and partition.isdecimal()) or name == self._name + ID_SUFFIX

    def seek(self, offsets: Offsets) -> None:
        self._unassign(list(self._ends))
        own = {name: offset for name, offset in offsets.items() if self.owns(name)}
        self._id = own.pop(self._name + ID_SUFFIX, None)
        self._next = {int(name.rpartition("/")[2]): self._whole(name, own[name]) for name in own}
        self._events: list[Any] = []  # fetched, and in no page yet
        self._at_end: set[int] = set()
        self._jumped: set[int] = set()
        self._trimmed: list[tuple[int, str]] = []
        self._identified_at = -math.inf

    def read(self, limit: int, wait: float) -> _Page:
        try:
            if time.monotonic() - self._surveyed_at > SURVEY_SECONDS:
                self._survey()
            # `consume` waits until it has all that it was asked for.
            self._events += self._consumer.consume(1, wait)
            if 0 < len(self._events) < limit:
                self._events += self._consumer.consume(limit - len(self._events), 0)
            if self._events and self._id and time.monotonic() - self._identified_at > ID_SECONDS:
                self._identify()
        except KafkaException as error:
            self._events += self._consumer.consume(1, 0)  # The cause comes by callback.
            self._faults.check()
            raise self._faults.outage(error.args[0].str()) from None
        records, is_drained = [], len(self._events) < limit
        for event in self._events:
            if event.error() is None:
                records.append(event)
                self._next[partition := event.partition()] = event.offset() + 1
                self._at_end.discard(partition)
            else:
                self._note(event)
        self._faults.check()
        page = _Page(
            self._name,
            self._id,
            records,
            [from_json(record.value(), self._fields) for record in records],
            self._lag(is_drained),
            self._trimmed,
            {partition: self._next[partition] for partition in self._jumped},
        )
        self._events, self._trimmed, self._jumped = [], [], set()
        return page

    def close(self) -> None:
        self._consumer.close()
        self._admin = None

    def _note(self, event: Any) -> None:
        """Take in an event that is no message."""
        fault, partition = event.error(), event.partition()
        if fault.code() == KafkaError._PARTITION_EOF:
            # Past aborted messages and the markers of transactions, which take offsets too.
            self._jump(partition, max(event.offset(), self._next[partition]))
            self._at_end.add(partition)
        elif fault.code() == KafkaError._AUTO_OFFSET_RESET:
            if found := _TRUNCATED_TO.search(fault.str()):
                self._warn(
                    f"{self._topic}/{partition} was truncated from {self._next[partition]} to "
                    f"{found[1]} when its leader changed. The graph keeps the messages that Kafka "
                    "lost. Reading those that took their place.",
                    None,
                )
                self._jump(partition, min(int(found[1]), self._next[partition]))
            elif "truncation" in fault.str():
                raise self._not_the_same(f"{self._topic}/{partition} was truncated ({fault.str()})")
            self._unassign([partition])
        else:
            self._faults.note(fault)

    def _jump(self, partition: int, offset: int) -> None:
        if offset != self._next[partition]:
            self._next[partition] = offset
            self._jumped.add(partition)

    def _unassign(self, partitions: Iterable[int]) -> None:
        """The next survey starts them again. The others go on, since only a partition that stays
        assigned is checked for truncation."""
        for partition in self._ends.keys() & partitions:
            self._consumer.incremental_unassign([TopicPartition(self._topic, partition)])
            del self._ends[partition]
        self._surveyed_at = -math.inf

    def _survey(self) -> None:
        """Find the partitions, and start on those that are not being read."""
        cluster = self._consumer.list_topics(self._topic, TIMEOUT_SECONDS)
        topic = cluster.topics[self._topic]
        if topic.error is not None:
            self._faults.note(topic.error)
            raise KafkaException(topic.error)
        # The id is asked of the controller, and takes one of the graph's offsets.
        can_have_id = (
            cluster.controller_id in cluster.brokers and len(topic.partitions) < MAX_SOURCES
        )
        if self._id or (can_have_id and not self._ends):
            self._identify()
        for partition in sorted(topic.partitions.keys() - self._ends.keys()):
            end = self._locate(partition)
            start = TopicPartition(self._topic, partition, self._next[partition])
            self._consumer.incremental_assign([start])
            self._ends[partition] = end
            self._at_end.discard(partition)
        self._surveyed_at = time.monotonic()

    def _identify(self) -> None:
        """Learn the topic's id, or check that it is still the graph's."""
        if self._admin is None:
            self._admin = AdminClient(dict(self._settings))
        topics = TopicCollection([self._topic])
        try:
            (reply,) = self._admin.describe_topics(topics, request_timeout=TIMEOUT_SECONDS).values()
            found = reply.result().topic_id
        except KafkaException as error:
            if self._id:
                raise
            cause = error.args[0].name()
            self._warn(f"Kafka gives no id for {self._topic} ({cause}). Reading without.", "no_id")
            return
        finally:
            self._admin.poll(0)
        if found.get_most_significant_bits() or found.get_least_significant_bits():
            if self._id not in (None, str(found)):
                raise self._not_the_same(f"{self._topic} has the id {found}, not {self._id}")
            self._id = str(found)
        self._identified_at = time.monotonic()

    def _locate(self, partition: int) -> int:
        """Move past what was trimmed. Returns where the partition ends."""
        place = TopicPartition(self._topic, partition)
        marks = self._consumer.get_watermark_offsets(place, TIMEOUT_SECONDS)
        if marks is None:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        (low, high), wanted = marks, self._next.setdefault(partition, 0)
        where = f"{self._topic}/{partition}"
        if wanted > high:
            raise self._not_the_same(f"{where} ends at {high}, before the graph's offset {wanted}")
        if wanted < low:
            self._trimmed.append((low - wanted, f"of {where}, from {wanted} to {low - 1},"))
            self._jump(partition, low)
        return int(high)

    def _lag(self, is_drained: bool) -> int:
        """The cached end lies past open transactions, so a partition's own word on its end counts
        for more, unless messages have come since."""
        lag = int(self._surveyed_at == -math.inf)  # A partition has lost its place.
        for partition in self._ends.keys() - (self._at_end if is_drained else ()):
            place = TopicPartition(self._topic, partition)
            _, fetched_end = self._consumer.get_watermark_offsets(place, cached=True)
            lag += max(0, max(self._ends[partition], fetched_end) - self._next[partition])
        return lag

    def _whole(self, name: str, offset: Offset) -> int:
        if isinstance(offset, str):
            raise self._faults.refusal(
                f"the graph's offset {name!r} is no number. Give another --name"
            )
        return offset

    def _not_the_same(self, sign: str) -> EigenstreamError:
        return self._faults.refusal(
            f"{sign}: it was made anew, or lost messages. To read the topic from its beginning, "
            "give another --name"
        )
