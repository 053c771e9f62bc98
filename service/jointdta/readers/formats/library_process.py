"""The script that `libraries` runs: a file's bytes come in, and its sheets go out as JSON.

The libraries only parse. No macro, formula, R function or promise in a file is ever evaluated.
"""

import datetime
import io
import json
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

Sheet = tuple[str, bool, int, Iterable[Iterable[object]]]
"""Its name, whether it is hidden, its number of cells, and its rows."""


def _workbook(content: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            hidden = about.visible != SheetVisibleEnum.Visible
            yield about.name, hidden, (last_row + 1) * (last_column + 1), _sheet_rows(sheet)


def _sheet_rows(sheet: Any) -> Iterator[list[object]]:
    yield from sheet.to_python(skip_empty_area=False)


def _stata(content: bytes) -> Iterator[Sheet]:
    import pandas as pd

    try:
        frame = pd.read_stata(io.BytesIO(content))
    except ValueError:  # Two codes have one label.
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    yield "", False, frame.size, _frame_rows(frame)


def _r(content: bytes) -> Iterator[Sheet]:
    import rdata

    parsed = rdata.parser.parse_data(content)
    objects, rest = [], parsed.object
    while rest.info.type == rdata.parser.RObjectType.LIST and rest.tag:  # An .rda file's, each with a name.
        objects.append(((rest.tag.referenced_object or rest.tag).value.value, rest.value[0]))
        rest = rest.value[1]
    for name, item in objects or [(b"", rest)]:
        for encoding in ("utf-8", "latin-1"):
            try:
                found = rdata.conversion.convert(replace(parsed, object=item), default_encoding=encoding)
            except MemoryError:
                raise
            except Exception:  # A workspace may also hold functions and models, which rdata cannot convert.
                continue
            yield from _r_frames(name.decode(errors="replace"), found)
            break


def _r_frames(name: str, value: Any) -> Iterator[Sheet]:
    """Data frames and matrices with named columns, also within named lists."""
    if isinstance(value, dict):
        for inner, item in value.items():
            yield from _r_frames(f"{name}${inner}" if name else str(inner), item)
    elif getattr(value, "ndim", 0) == 2 and (hasattr(value, "columns") or hasattr(value, "to_pandas")):
        frame = value if hasattr(value, "columns") else value.to_pandas()
        yield name, False, frame.size, _frame_rows(frame)


def _frame_rows(frame: Any) -> Iterator[Iterable[object]]:
    import pandas as pd

    names = [str(name) for name in frame.columns]
    columns = [frame.iloc[:, index].array for index in range(len(names))]
    if not all(str(label).isdecimal() for label in frame.index):
        names, columns = ["", *names], [frame.index, *columns]
    yield names
    for row in zip(*columns, strict=True):
        yield [None if pd.isna(value) is True else value for value in row]


def _plain(value: Any) -> object:
    """A date goes in a list, to tell it from text."""
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return [str(value).removesuffix(" 00:00:00")]
    if (kind := getattr(getattr(value, "dtype", None), "kind", "O")) in "fiub" and not value.ndim:
        return float(str(value)) if kind == "f" else value.item()  # Single precision keeps its own digits.
    if isinstance(value, bytes):
        return value.decode("latin-1")
    return value if isinstance(value, str | int | float | None) else str(value)


def main(kind: str, most_cells: int, most_characters: int) -> None:
    sizes = {"sheets": 0, "cells": 0, "characters": 0}
    sheets = []
    for name, hidden, cells, rows in {"dta": _stata, "rda": _r}.get(kind, _workbook)(sys.stdin.buffer.read()):
        sizes["sheets"] += 1
        sizes["cells"] += int(cells)
        values = [list(map(_plain, row)) for row in rows] if sizes["cells"] <= most_cells else []
        sizes["characters"] += sum(len(value) for row in values for value in row if isinstance(value, str))
        sheets.append((name, hidden, values if sizes["characters"] <= most_characters else []))
    json.dump({"sizes": sizes, "sheets": sheets}, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
