"""JSON documents whose long lists are held by column, and written out a piece at a time."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson

from adjust.base import words
from adjust.base.arrays import Index
from adjust.base.runtime import progress

if TYPE_CHECKING:
    import pandas as pd

PIECE = 500


class Ragged:
    """A column of lists: row k has `values[starts[k]:starts[k + 1]]`."""

    def __init__(self, values: Any, starts: Index) -> None:
        self.values, self.starts = values, starts

    def __len__(self) -> int:
        return len(self.starts) - 1

    def row(self, k: int) -> list[Any]:
        return self.values[self.starts[k] : self.starts[k + 1]].tolist()

    def rows(self, piece: slice) -> list[list[Any]]:
        starts = self.starts[piece.start : piece.stop + 1]
        flat, edges = self.values[starts[0] : starts[-1]].tolist(), (starts - starts[0]).tolist()
        return [flat[begin:end] for begin, end in pairwise(edges)]


class Records:
    """A list of objects, as columns. A row that is all NaN becomes one null; `Records` nest."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self.columns = columns

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def rows(self, piece: slice) -> list[dict[str, Any]]:
        names = list(self.columns)
        values = [_values(column, piece) for column in self.columns.values()]
        return [dict(zip(names, row, strict=False)) for row in zip(*values, strict=True)]


def _values(column: Any, piece: slice) -> list[Any]:
    if isinstance(column, Ragged):
        return column.rows(piece)
    if isinstance(column, Records):
        rows, leading = column.rows(piece), next(iter(column.columns))
        return [None if row[leading] is None or row[leading] != row[leading] else row for row in rows]
    if not isinstance(column, np.ndarray):
        return column[piece]
    values = column[piece].tolist()
    if column.ndim > 1 and column.dtype.kind == "f":
        for k in np.flatnonzero(np.isnan(column[piece]).all(axis=tuple(range(1, column.ndim)))).tolist():
            values[k] = None
    return values


def _dumps(value: Any) -> bytes:
    return orjson.dumps(value, default=_as_list)  # NaN and infinity become null


def _as_list(value: Any) -> Any:
    return value.rows(slice(0, len(value))) if isinstance(value, Records) else value.tolist()


def pieces(value: Any) -> Iterator[bytes]:
    """Yield strict UTF-8 JSON, never holding more than a few hundred records as objects."""
    if isinstance(value, Records):
        yield b"["
        for begin in range(0, len(value), PIECE):
            progress(words.WRITING, begin / len(value))
            yield (b"," if begin else b"") + _dumps(value.rows(slice(begin, begin + PIECE)))[1:-1]
        yield b"]"
    elif isinstance(value, dict):
        yield b"{"
        for k, (name, item) in enumerate(value.items()):
            yield (b"," if k else b"") + _dumps(name) + b":"
            yield from pieces(item)
        yield b"}"
    else:
        yield _dumps(value)


def to_bytes(document: Any) -> bytes:
    return b"".join(pieces(document))


def plain(document: Any) -> Any:
    return orjson.loads(to_bytes(document))


def data_frame(records: Records) -> "pd.DataFrame":
    """Spread triples over columns: `xyz` gives x, y, z, `sigma_enu` gives sigma_e, …, `w` gives w_x, …"""
    import pandas as pd

    flat: dict[str, Any] = {}
    for name, column in records.columns.items():
        if isinstance(column, Records):
            flat |= {f"{name}_{inner}": values for inner, values in column.columns.items()}
        elif getattr(column, "ndim", 1) == 1:
            flat[name] = column
        elif column.ndim == 2:
            axes = "abc" if name == "ellipsoid" else "enu" if name.endswith(("enu", "local")) else "xyz"
            stem = name.removesuffix(axes).rstrip("_")
            flat |= {f"{stem}_{axis}".lstrip("_"): column[:, k] for k, axis in enumerate(axes)}
    return pd.DataFrame(flat, copy=True)
