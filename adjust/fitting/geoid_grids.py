"""Find the geoid grid that the files or the options give."""

import os
from pathlib import Path

from adjust.base.errors import InputError
from adjust.base.messages import Message
from adjust.base.runtime import budget
from adjust.geodesy.grids import Grid
from adjust.model.network import Network
from adjust.model.options import Options, field_of
from adjust.readers.files import read_grid

_GRID_ENDINGS = (".txt", ".gtx", ".tif", ".tiff", ".zip")


def installed_grids() -> list[str]:
    folder = budget().grids
    return sorted(
        name
        for name in (os.listdir(folder) if folder.is_dir() else ())
        if name.lower().endswith(_GRID_ENDINGS)
    )


def geoid_grids(network: Network, options: Options) -> tuple[Grid | None, Grid | None]:
    """The geoid, and its uncertainties. A name is looked for among the files, then the installed grids."""
    name, given = options.geoid, network.grids
    models = [grid for grid in given if grid.name == name or not (name or grid.holds_sigmas)]
    if name and not models:
        if name in installed_grids():
            path = budget().grids / name
        elif budget().opens_paths:
            path = Path(name)
        else:
            offered = [grid.name for grid in given] + installed_grids()
            raise InputError(
                Message(
                    "There is no grid “{name}”. Upload it with the files, or choose among these: {names}.",
                    name=name,
                    names=offered or "–",
                )
            )
        given = (*given, *(found := read_grid(path)))
        models = [grid for grid in found if not grid.holds_sigmas]
    if len(models) > 1:
        raise InputError(
            Message(
                "There are several grids: {names}. Name one in {field}.",
                field=field_of("geoid"),
                names=[g.name for g in models],
            )
        )
    if any(grid.holds_sigmas for grid in models) or (given and not models):
        raise InputError(
            Message(
                "By its name, “{name}” holds uncertainties. Give the geoid's grid too.", name=given[-1].name
            )
        )
    uncertainties = [grid for grid in given if grid.holds_sigmas]
    return (models[0] if models else None), (uncertainties[0] if len(uncertainties) == 1 else None)
