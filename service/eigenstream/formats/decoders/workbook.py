"""A workbook's sheets into text, as a spreadsheet would save them with tabs."""

import csv
import io
import json
import re
import zipfile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from eigenstream.formats.decoders.limits import ERROR_VALUE, MAX_EXACT_FLOAT, Limits

_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^>]*\bt=)"e"')
_ONLY_ERRORS = re.compile(f"(?:{ERROR_VALUE})+")


def decode(data: bytes, limits: Limits, wanted: str, table: str) -> bytes:
    """As JSON, each sheet's text. Only the one `wanted` has any, or else the visible ones."""
    if table == "edges" and data.startswith(b"PK"):
        data = _with_errors_as_text(data)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    texts, size = {}, 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        text = io.StringIO()
        if about.name == wanted if wanted else about.visible == SheetVisibleEnum.Visible:
            try:
                sheet = workbook.get_sheet_by_name(about.name)
            except CalamineError as error:
                raise MemoryError if "limit exceeded" in str(error) else error from None
            limits.check(size + sheet.height * sheet.width, sheet.height)
            # So that a line's number is its row's.
            text.write("\n" * (sheet.start or (0, 0))[0])
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in sheet.to_python():
                cells = list(map(_as_text, row))
                # Formulas that were filled down past the table's end leave rows of errors.
                writer.writerow([] if _ONLY_ERRORS.fullmatch("".join(cells)) else cells)
                limits.check(size + text.tell())
        size += text.tell()
        # With no quotes, a row that starts with an error would pass for a comment.
        texts[about.name] = re.sub(rf"\n({ERROR_VALUE})(?=\t)", r'\n"\1"', text.getvalue())
    return json.dumps(texts).encode()


def _with_errors_as_text(data: bytes) -> bytes:
    """The library gives a cell such as #DIV/0! as an empty one."""
    book, copy = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    if not any(b' t="e"' in book.read(name) for name in book.namelist() if "sheets/" in name):
        return data
    with zipfile.ZipFile(copy, "w") as archive:
        for name in book.namelist():
            archive.writestr(name, _ERROR_CELL.sub(rb'\1"str"', book.read(name)))
    return copy.getvalue()


def _as_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= MAX_EXACT_FLOAT:
            return f"{value:.16e}"
        return str(int(value) if value == int(value) else value)
    return str(value)
