"""The best operation that PROJ has between two systems, for a given area."""

import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, Verbatim
from adjust.base.runtime import budget


class NoWay(InputError):
    """Nobody has published a way between two frames, or two epochs, for this area."""


class Operation(NamedTuple):
    transformer: Any
    notices: tuple[Notice, ...]

    @property
    def name(self) -> str:
        return _steps(self.transformer.description)

    @property
    def accuracy(self) -> float | None:
        """In metres. None if its publisher gives none."""
        return self.transformer.accuracy if self.transformer.accuracy >= 0 else None

    def applied(self, geodetic: Array, epoch: float | None) -> Array:
        """Return (points, 3), in the order of the target's axes."""
        if "t_epoch" in self.transformer.definition and epoch is None:
            raise NoWay(
                Message(
                    "The operation “{operation}” changes with time. Give the epoch of the coordinates.",
                    operation=Verbatim(self.name),
                )
            )
        lat, lon, height = geodetic.T.tolist()
        return np.column_stack(self.transformer.transform(lon, lat, height, [epoch or 2000.0] * len(lat))[:3])


def best_operation(source: Any, target: Any, geodetic: Array) -> Operation:
    if (folder := budget().grids).is_dir():
        _use_grids_in(folder)
    (south, west, _), (north, east, _) = geodetic.min(axis=0), geodetic.max(axis=0)
    return _best(source, target, (west, south, east, north))


def _best(source: Any, target: Any, bounds: tuple[float, ...]) -> Operation:
    from pyproj.exceptions import ProjError
    from pyproj.transformer import AreaOfInterest, TransformerGroup

    area = AreaOfInterest(*bounds)
    try:
        with warnings.catch_warnings(action="ignore"):  # a missing grid is reported below
            group = TransformerGroup(source, target, area_of_interest=area, allow_ballpark=False)
            if not group.transformers and target.geodetic_crs and target.geodetic_crs.datum == source.datum:
                group = TransformerGroup(source, target, allow_ballpark=False)
        usable = [found for found in group.transformers if "ballpark" not in found.description.lower()]
        lacking = [operation for operation in group.unavailable_operations if operation.grids]
    except (ProjError, IndexError):
        usable, lacking = [], []
    if not usable and lacking:
        raise InputError(
            Message(
                "The transformation from {source} to {target} needs a grid that is not installed: {grids}. "
                "Get it from PROJ's data, and put it in the folder of grids (AJUSTGNSS_GRIDS_DIR).",
                source=source.name,
                target=target.name,
                grids=[grid.short_name for grid in lacking[0].grids if not grid.available],
            )
        )
    if not usable:
        raise NoWay(
            Message(
                "No published transformation from {source} to {target} is available for this area, and "
                "a guess could be hundreds of metres off. Check the frame and the EPSG code.",
                source=source.name,
                target=target.name,
            )
        )
    notices = []
    if not group.best_available:
        better = Message(
            "A better operation exists, “{operation}”, but its grid file is not installed.",
            operation=Verbatim(_steps(group.unavailable_operations[0].name)),
        )
        notices.append(Notice("better_operation", better))
    return Operation(usable[0], tuple(notices))


@lru_cache
def _use_grids_in(folder: Path) -> None:
    from pyproj import datadir

    datadir.append_data_dir(folder)


def _steps(description: str) -> str:
    return " + ".join(step for step in description.split(" + ") if not step.startswith("axis order"))
