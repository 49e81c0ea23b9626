"""A file's content as text or as a worksheet's rows, whatever its encoding."""

import codecs
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from pidspace.errors import InputError
from pidspace.measurements.cells import is_value

MOST_BYTES = 200_000_000
"""Of a file, and of a workbook once unpacked."""
MOST_LINES = 5_000_000
MOST_CELLS = 20_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\ufeff\u200b]")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_bytes(path: Path) -> bytes:
    try:
        refuse_past(path.name, path.stat().st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)  # a pipe states no size
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    refuse_past(path.name, len(content), MOST_BYTES, "bytes")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old or encrypted Excel workbook. Save it as .xlsx or CSV.")
    return content


def refuse_past(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, which is the limit. Export a part of it.")


def decode(name: str, content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, with every line end made a line feed."""
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'"{encoding}" is no text encoding. Try utf-8, cp1252 or shift-jis.') from None
    except ValueError:
        if encoding:
            raise InputError(f"{name} is not valid {encoding}. Give its encoding with --encoding.") from None
        text = content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
        notes.append(f"{name} is not UTF-8 and was read as cp1252. If names look wrong, give --encoding.")
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:4000])) > 8:
        raise InputError(f"{name} is not a text file or an .xlsx workbook. Export the table as CSV.")
    text = _INVISIBLE.sub("", text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    refuse_past(name, text.count("\n"), MOST_LINES, "lines")
    refuse_past(name, sum(map(text.count, ",;\t|")), 2 * MOST_CELLS, "separators")
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half.count(0) > 0.8 * len(half) and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def worksheet_rows(name: str, content: bytes, sheet: str | None) -> list[list[str]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        refuse_past(name, unpacked, MOST_BYTES, "bytes once unpacked")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _rows(name, _chosen_sheet(name, book.worksheets, sheet))
    except InputError:
        raise
    except Exception:  # openpyxl reports damage with whatever error its XML, zip or own code raises
        raise InputError(f"{name} is damaged, or is no .xlsx workbook. Save it as .xlsx or CSV.") from None


def _chosen_sheet(name: str, sheets: list[Any], title: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # many writers state them wrongly
    if title is None:
        merits = [_merit(sheet) for sheet in sheets]
        best = [sheet for sheet, merit in zip(sheets, merits, strict=True) if merit == max(merits)]
        matches = best if max(merits) else sheets[:1]
    else:
        matches = [sheet for sheet in sheets if sheet.title.casefold() == str(title).casefold()]
    if len(matches) != 1:
        titles = ", ".join(f'"{sheet.title}"' for sheet in matches or sheets)
        raise InputError(f"{name} has the sheets {titles}. Choose one with --sheet.")
    return matches[0]


def _merit(sheet: Any) -> int:
    """2 for a table with numbers, 1 for other content, 0 for none."""
    rows = (
        [_cell_text(cell) for cell in row if cell is not None]
        for row in sheet.iter_rows(max_row=300, values_only=True)
    )
    return max((1 + (len(cells) > 1 and any(map(is_value, cells))) for cells in rows if cells), default=0)


def _rows(name: str, sheet: Any) -> list[list[str]]:
    rows, cells = list[list[str]](), 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row)
        refuse_past(name, cells, MOST_CELLS, "cells")
        refuse_past(name, len(rows), MOST_LINES, "rows")
        rows.append([_cell_text(cell) for cell in row])
    return rows


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." else text  # 1.234 could be taken for thousands
    return "" if cell is None else _INVISIBLE.sub("", str(cell))
