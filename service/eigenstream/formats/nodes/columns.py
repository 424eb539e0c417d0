"""A column of a node table into values. Its kind is decided once, from all of its cells."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.arrays import Bools
from eigenstream.errors import InvalidInputError
from eigenstream.formats.collecting.cells import Lines
from eigenstream.formats.collecting.seconds import TimeReader
from eigenstream.formats.faults import ambiguous, broken, shown
from eigenstream.formats.nodes.gathered import as_value, kind_of, number_in
from eigenstream.formats.table.base import SAMPLE_ROWS
from eigenstream.formats.table.numbers import STYLES, Mark
from eigenstream.formats.table.times import PER_SECOND
from eigenstream.formats.table.typed import printed
from eigenstream.graph.attributes.values import MAX_TEXT_LENGTH, MAX_WHOLE_NUMBER, attribute_value

# How programs and people write a gap. Among words it is a word: NA is Namibia.
_GAP = r"(?i:#?n/?a|nan|null|none|-|\\N|#(?:div/0|value|ref|num)!)"
# A number would lose the zeros of a postal code, and the plus of a telephone number.
_CODE = r"(?:-?0\d|\+).*"
_DAY = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|\pL{3,9})[-/. ]\d{4}|\pL{3,9} \d\d?, \d{4}"
_DATE = rf"(?P<day>{_DAY})(?:[ T](?P<clock>\d\d:\d\d[\d:.]*(?:Z|[-+][\d:]+)?))?"
_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_PYTHON_LIST = re.compile(r"\[('[^'\\]*+'(, |(?=\])))++\]")


class Column:
    """Each distinct cell is read once, and the rows that hold it share the value."""

    def __init__(
        self, name: str, cells: Any, lines: Lines, warnings: list[str], order: str | None
    ) -> None:
        """`cells` is an Arrow array, or a list of Python's objects."""
        self.name, self._lines, self._warnings = name, lines, warnings
        self._order = order  # of day and month
        self._cells: Any
        if not isinstance(cells, list) and pa.types.is_nested(cells.type):
            cells = cells.to_pylist()
        if isinstance(cells, list):
            self._cells, self.codes = cells, np.arange(len(cells), dtype=np.int32)
        else:
            encoded = _simplified(cells).dictionary_encode(null_encoding="encode")
            self._cells, self.codes = encoded.dictionary, encoded.indices.to_numpy()

    def marks(self) -> list[Mark]:
        """The decimal marks with which every written cell is a number or a gap."""
        marks = [mark for mark in STYLES if self._all_are(STYLES[mark].pattern)]
        return [] if marks and self._are(_CODE).any() else marks

    def written(self, mark: Mark | None) -> list[Any]:
        """The values of cells that are all text. `mark` is set if they are numbers."""
        empty, gaps = self._are(""), self._are(f"|{_GAP}")
        values: Sequence[object] | None = None
        if not gaps.all():
            filled = self._cells.filter(pa.array(~gaps))
            if mark:
                values = _numbers(filled, mark)
            elif self._all_are("(?i:true|false)"):
                values = [cell.lower() == "true" for cell in filled.to_pylist()]
            elif self._all_are(r"\[.*\]"):
                values = _lists(filled)
            elif self._all_are(_DATE):
                values = self._dates(filled)
        if values is None:
            self._note_stray_text(gaps)
            return self._checked([cell or None for cell in self._cells.to_pylist()])
        if (gaps & ~empty).any():
            self._warn("cells that stand for a gap set nothing", int((gaps & ~empty).argmax()))
        taken = iter(values)
        return self._checked([None if gap else next(taken) for gap in gaps.tolist()])

    def exported(self) -> list[Any]:
        """The values of cells that each show their own kind, as an export writes them."""
        return self._checked(list(map(_exported, self._cells.to_pylist())))

    def typed(self, *, as_given: bool) -> list[Any]:
        """The values of typed cells. `as_given`, they may be empty or of several kinds."""
        cells = self._cells if isinstance(self._cells, list) else self._cells.to_pylist()
        values, left_out = [], False
        for code, cell in enumerate(cells):
            try:
                is_gap = isinstance(cell, float) and cell != cell
                values.append(None if is_gap else as_value(cell))
            except InvalidInputError as error:
                if kind_of(cell if isinstance(cell, list) else [cell]) == "string":
                    raise self._fault(code, error) from None
                if not left_out:
                    self._warn("what is no value was left out", code)
                values.append(None)
                left_out = True
        if as_given:
            return values
        values = [None if value == "" else value for value in values]
        if kind_of(values) != "mixed" or not any(value is not None for value in values):
            return values
        self._warnings.append(
            f"The column {shown(self.name)} has values of several kinds or very long numbers, so "
            "all were kept as text."
        )
        return [v if v is None or isinstance(v, str) else json.dumps(v) for v in values]

    def doubtful_mark(self, likely: Mark | None) -> Mark:
        """For numbers that fit both marks, in a file that shows neither."""
        if not (commas := self._are(".*,.*")).any():
            return "point"
        if likely:
            return likely
        raise ambiguous(
            self._line(code := int(commas.argmax())),
            f"the comma in {shown(str(self._cells[code]))} may mark decimals or thousands. "
            "Set decimal=comma or decimal=point.",
        )

    def _dates(self, cells: Any) -> list[str] | None:
        parts = pc.extract_regex(cells, f"^{_DATE}$")
        days, clocks, reader = parts.field("day"), parts.field("clock"), TimeReader(self._order)
        reader.add(days, range(len(days)))
        with suppress(InvalidInputError):
            if (seconds := reader.finish()) is not None and not reader.doubt:
                iso = seconds.astype("datetime64[s]").astype("datetime64[D]").astype(str).tolist()
                rows = zip(iso, clocks.to_pylist(), strict=True)
                return [f"{day}T{clock}" if clock else day for day, clock in rows]
        self._warnings.append(
            f"The dates in {shown(self.name)} have no one sure reading, so they were kept as "
            "typed. Write them as 2024-01-31, or set date_order."
        )
        return None

    def _note_stray_text(self, gaps: Bools) -> None:
        """One slip or a currency sign makes text of numbers, which a filter cannot compare."""
        number = "|".join(style.pattern for style in STYLES.values())
        near = self._are(rf"\p{{Sc}}? ?(?:{number}) ?[\p{{Sc}}%]?")
        if 2 * np.count_nonzero(near[self.codes]) > np.count_nonzero(~gaps[self.codes]):
            numeric = self._are(number)
            odd = ~(numeric | gaps) | self._are(_CODE)
            code = int((odd if odd.any() else numeric).argmax())
            self._warn("not all cells are plain numbers, so all were kept as text", code)

    def _checked(self, values: list[Any]) -> list[Any]:
        """Only a list or a long text can pass a limit."""
        for code, value in enumerate(values):
            if type(value) is list or (type(value) is str and len(value) > MAX_TEXT_LENGTH):
                try:
                    attribute_value(value)
                except InvalidInputError as error:
                    raise self._fault(code, error) from None
        return values

    def _all_are(self, pattern: str) -> bool:
        """Gaps aside. Most columns fail within their first cells."""
        return all(self._are(f"|{_GAP}|{pattern}", count).all() for count in (SAMPLE_ROWS, None))

    def _are(self, pattern: str, count: int | None = None) -> Bools:
        found = pc.match_substring_regex(self._cells[:count], f"^(?s:{pattern})$")
        return np.asarray(found.to_numpy(zero_copy_only=False))

    def _line(self, code: int) -> int:
        return int(self._lines[int((self.codes == code).argmax())])

    def _fault(self, code: int, error: InvalidInputError) -> InvalidInputError:
        return broken(self._line(code), f"in {shown(self.name)}, {error.detail}")

    def _warn(self, what: str, code: int) -> None:
        self._warnings.append(
            f"In {shown(self.name)}, {what}: see {shown(str(self._cells[code]))}, "
            f"first on line {self._line(code)}."
        )


def _simplified(cells: Any) -> Any:
    """As one of the types that Arrow can number, and whose items Python takes for values."""
    kind, types = cells.type, pa.types
    if types.is_dictionary(kind):
        return _simplified(cells.dictionary).take(cells.indices)
    if types.is_float16(kind) or types.is_float32(kind):  # Its 0.1 is not 0.10000000149.
        return cells.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
    if types.is_duration(kind):
        ticks = cells.cast(pa.int64()).cast(pa.float64(), safe=False)
        return pc.divide(ticks, PER_SECOND[kind.unit])
    if types.is_timestamp(kind):
        text = pc.replace_substring(cells.cast(pa.timestamp(kind.unit)).cast(pa.string()), " ", "T")
        text = pc.replace_substring_regex(text, r"\.0+$", "")
        if kind.tz:
            return pc.binary_join_element_wise(text, pa.scalar("Z"), pa.scalar(""))
        # pandas has no type for a day.
        are_days = pc.all(pc.ends_with(text, "T00:00:00")).as_py()
        return pc.replace_substring(text, "T00:00:00", "") if are_days else text
    if types.is_time(kind):
        return pc.replace_substring_regex(cells.cast(pa.string()), r"\.0+$", "")
    if types.is_decimal(kind):
        texts = cells.cast(pa.string())
        exact = pc.all(pc.match_substring_regex(texts, r"^-?\d{1,15}(\.|E|$)")).as_py()
        return texts.cast(pa.float64() if kind.scale else pa.int64()) if exact else texts
    if types.is_floating(kind) or types.is_integer(kind) or types.is_boolean(kind):
        return cells
    if not isinstance(kind, pa.BaseExtensionType):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return cells.cast(pa.string())
    return printed(cells)


def _numbers(cells: Any, mark: Mark) -> Sequence[float] | None:
    """None if one of them cannot be kept."""
    sign = "," if mark == "comma" else "."
    plain = pc.replace_substring_regex(
        pc.replace_substring(cells, "−", "-"), rf"[^-\deE{sign}]", ""
    )
    plain = pc.replace_substring(plain, ",", ".")
    numbers = plain.cast(pa.float64()).to_numpy()
    whole = pc.match_substring_regex(plain, r"^-?\d+$").to_numpy(zero_copy_only=False)
    vanished = pc.match_substring_regex(plain.filter(pa.array(numbers == 0)), "^[^eE]*[1-9]")
    too_long = (np.abs(numbers[whole]) >= MAX_WHOLE_NUMBER).any()
    if too_long or not np.isfinite(numbers).all() or pc.any(vanished).as_py():
        return None
    return list((numbers.astype(np.int64) if whole.all() else numbers).tolist())


def _lists(cells: Any) -> list[Any] | None:
    lists = list(map(_list_in, cells.to_pylist()))
    return None if None in lists else lists


def _list_in(cell: str) -> list[str] | None:
    """A list of strings, as JSON or as pandas writes it."""
    if _PYTHON_LIST.fullmatch(cell):
        return cell.split("'")[1::2]
    with suppress(ValueError, RecursionError):
        items = json.loads(cell)
        if all(isinstance(item, str) for item in items):
            return list(items)
    return None


def _exported(cell: str | None) -> Any:
    if not cell or cell[0] == "'":
        return cell[1:] if cell else None
    if cell in ("true", "false"):
        return cell == "true"
    if cell[0] == "[" and (items := _list_in(cell)) is not None:
        return items
    if _JSON_NUMBER.fullmatch(cell) and np.isfinite(float(cell)):
        return number_in(cell)
    return cell
