"""Points as users give them: numbers in order, values by name, or a CSV file as a spreadsheet saves it."""

import csv
import io
import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from metacomp.arrays import Matrix
from metacomp.errors import InputError
from metacomp.problems.labels import LOG_COLUMNS, ChoiceFinder, by_name, labelled, matched, plain
from metacomp.support.reading import read_text
from metacomp.support.values import MAX_COUNT, Spec, listed, located, quote

MAX_FILE_BYTES = 1 << 28

Choices: TypeAlias = Mapping[int, Sequence[Any]]

_NUMBER = Spec(type=float)
_DELIMITERS = ",;\t|"
_WITH_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_points(given: Any, titles: Sequence[str], where: str, choices: Choices | None = None) -> Matrix:
    """One point or several, as rows, with the variables in the order of `titles` and each choice as its index."""
    finders = {index: ChoiceFinder(values) for index, values in (choices or {}).items()}
    if isinstance(given, str | os.PathLike) and not _is_number(os.fspath(given)):
        return _read_file(Path(given).expanduser(), titles, finders)
    dim, rows = len(titles), given
    if isinstance(given, list | tuple) and given and all(map(_has_labels, given)):
        return np.vstack(
            [read_points(row, titles, f"{where}, row {i}", choices) for i, row in enumerate(given)]
        )
    columns = by_name(given, titles, where)
    is_named = columns is not None
    if finders and not is_named:
        columns = _columns(given, dim)
    for index, find in finders.items() if columns else ():
        assert columns
        columns[index] = _indices(columns[index], find, f"{where}: {titles[index]}", is_named)
    try:
        if columns is not None:
            rows = np.stack(np.broadcast_arrays(*map(_floats, columns)), axis=-1)
        points = np.atleast_2d(_floats(rows))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{where} is {quote(given)}; it must be {dim} numbers, or rows of that length"
        ) from None
    if points.ndim > 2 or points.shape[1] != dim or not len(points):
        raise InputError(f"{where} has shape {np.shape(rows)}; it must be ({dim},) or (k, {dim})")
    return points


def _columns(given: Any, dim: int) -> list[Any] | None:
    """Of points that may hold choices by value. An array of numbers holds indices, as `result.x` does."""
    rows = given.tolist() if isinstance(given, np.ndarray) and given.dtype.kind in "OU" else given
    if not isinstance(rows, list | tuple) or all(
        getattr(row, "ndim", 0) and row.dtype.kind in "fiu" for row in rows
    ):
        return None
    if not all(isinstance(row, list | tuple | np.ndarray) and len(row) == dim for row in rows):
        rows = [rows]
    return [np.fromiter(column, object) for column in zip(*rows)] if len(rows[0]) == dim else None


def _indices(column: Any, find: ChoiceFinder, where: str, is_named: bool) -> list[Any]:
    """A number may be an index too, unless it stands by name among choices that are numbers themselves."""
    is_one = find(column) is not None and is_named
    items = [column] if is_one else listed(column, where, MAX_COUNT) or [column]
    found = [find(item) for item in items]
    are_indices = not (is_named and find.has_numbers) and all(
        isinstance(item, numbers.Real) and not isinstance(item, bool) and item in range(len(find.choices))
        for item in items
    )
    if None not in found and are_indices and found != items:
        raise InputError(
            f"{where} is {quote(items[0])}, which may be a choice or the index of one; "
            "give values by name, or indices in a NumPy array"
        )
    if None in found and not are_indices:
        raise find.refusal(items[found.index(None)], where)
    return items if are_indices else found


def column_labels(given: Any, titles: Sequence[str]) -> list[Any] | None:
    """Of a file, of a table or of rows by name. None for data that has only positions."""
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        top = "\n".join(read_text(path, MAX_FILE_BYTES).split("\n", 200)[:200])
        with located(path):
            return _split(top, titles)[1]
    is_rows = isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given)
    items = labelled(given[0] if is_rows else given)
    return None if items is None else [label for label, _ in items]


def free_variables(start: Any) -> dict[str, tuple[None, None]] | list[tuple[None, None]]:
    """The bounds of a problem that has none: as many variables as the start has, with its names."""
    if labels := column_labels(start, []) or getattr(start, "_fields", None):
        return dict.fromkeys(labels[3:] if labels[:3] == LOG_COLUMNS else labels, (None, None))
    if isinstance(start, str | os.PathLike):
        rows = _split(read_text(Path(start).expanduser(), MAX_FILE_BYTES), [])[2]
        start = rows[0][1] if rows else []
    try:
        return [(None, None)] * max(1, np.shape(np.atleast_1d(start))[-1])
    except ValueError:
        raise InputError(f"x0 is {quote(start)}; it must be some numbers, or rows of equal length") from None


def _has_labels(row: Any) -> bool:
    return labelled(row) is not None or hasattr(row, "_fields")


def _floats(given: Any) -> Any:
    if np.ma.isMaskedArray(given):
        return np.ma.filled(given.astype(float), math.nan)
    try:
        return np.array(given, float)
    except ValueError:  # Text may be arithmetic.
        items = np.array(given, object)
        read = [_NUMBER.convert(item, "an item") if isinstance(item, str) else item for item in items.flat]
        return np.array(read, float).reshape(items.shape)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _read_file(path: Path, titles: Sequence[str], finders: Mapping[int, ChoiceFinder]) -> Matrix:
    text = read_text(path, MAX_FILE_BYTES)
    with located(path):
        delimiter, header, rows = _split(text, titles)
        for line, cells in rows:
            if len(cells) > len(header):
                comma = ", or a decimal comma" if delimiter == "," else ""
                raise InputError(
                    f"line {line} has {len(cells)} cells, not {len(header)}: one too many{comma}"
                )
        places = matched(
            [(label, at) for at, label in enumerate(header)], titles, "the header", is_table=True
        )
        texts = [(line, [(cells + [""] * len(header))[at] for at in places]) for line, cells in rows]
        if not texts:
            raise InputError("it has no points; give a row of numbers for each")
        figures = [
            (line, [cell for at, cell in enumerate(cells) if at not in finders or finders[at](cell) is None])
            for line, cells in texts
        ]
        mark = "." if delimiter == "," else _decimal_mark(figures)
        return np.array(
            [
                [
                    _cell(cell, mark, f"line {line}: {titles[at]}", finders.get(at))
                    for at, cell in enumerate(cells)
                ]
                for line, cells in texts
            ]
        )


def _cell(cell: str, mark: str, where: str, find: ChoiceFinder | None) -> float:
    if find is None:
        return _number(cell, mark, where)
    if (index := find(cell)) is None and (index := find(cell.replace(mark, "."))) is None:
        raise find.refusal(cell, where)
    return index


def _split(text: str, titles: Sequence[str]) -> tuple[str, list[str], list[tuple[int, list[str]]]]:
    """The delimiter, the header and the numbered rows under it. The header is the line that names most variables."""
    wanted = set(map(plain, titles))
    tables = {delimiter: _rows(text, delimiter) for delimiter in _DELIMITERS}
    named = [
        (count, delimiter, index)
        for delimiter, rows in tables.items()
        for index, (_, cells) in enumerate(rows[:100])
        if (count := len(wanted.intersection(map(plain, cells))))
    ]
    if named:
        _, delimiter, index = max(named, key=lambda found: found[0])
        return delimiter, tables[delimiter][index][1], tables[delimiter][index + 1 :]
    # A comma is tried last, as beside another delimiter it is a decimal comma.
    delimiter = next((mark for mark in _DELIMITERS[1:] if mark in text.strip()), ",")
    rows = tables[delimiter]
    if rows and not any(_is_number(cell.replace(",", ".")) for cell in rows[0][1]):
        (_, header), *rows = rows
        if len(header) != len(titles) or titles[0] != "x[0]":
            return delimiter, header, rows
    return delimiter, list(titles), rows


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Without blank rows, Excel's `sep=` line, and empty cells at the end of a row."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].lower().startswith("sep="):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; it must be a CSV file") from None
    if rows and rows[0][1][0].startswith("# "):  # As numpy.savetxt writes a header.
        rows[0][1][0] = rows[0][1][0][2:]
    return rows


def _decimal_mark(rows: list[tuple[int, list[str]]]) -> str:
    """A comma, if some cell shows beyond doubt that it is one."""
    cells = [(line, cell.replace("−", "-")) for line, row in rows for cell in row]
    commas = [(line, cell) for line, cell in cells if _WITH_COMMA.fullmatch(cell)]
    if commas and all(_MAY_BE_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        raise InputError(
            f"line {line}: {quote(cell)} may have a decimal comma or a separator between thousands; "
            "write a decimal point, and no separator"
        )
    return "," if commas else "."


def _number(cell: str, mark: str, where: str) -> float:
    text = cell.replace("−", "-")
    if mark == "," and "." in text:
        raise InputError(
            f"{where} is {quote(cell)}, though other cells have a decimal comma; use the same decimal mark in all cells"
        )
    if _is_number(number := text.replace(mark, ".")):
        return float(number)
    advice = ", with a decimal point, not a decimal comma, and no separator between thousands"
    raise InputError(f"{where} is {quote(cell)}; it must be a number{advice if ',' in cell else ''}")
