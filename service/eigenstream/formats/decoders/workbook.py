"""A workbook's sheets into text, as a spreadsheet would save them with tabs."""

import csv
import io
import json

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from eigenstream.formats.decoders.limits import Limits

# From here on, a float64 cannot tell an integer from the next.
MAX_EXACT_FLOAT = 2.0**53


def decode(data: bytes, limits: Limits, wanted: str = "") -> bytes:
    """As JSON, each sheet's text. Only the one `wanted` has any, or else the visible ones."""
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
                writer.writerow(map(_as_text, row))
                limits.check(size + text.tell())
        size += text.tell()
        texts[about.name] = text.getvalue()
    return json.dumps(texts).encode()


def _as_text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if abs(value) >= MAX_EXACT_FLOAT:
            return f"{value:.16e}"
        return str(int(value) if value == int(value) else value)
    return str(value)
