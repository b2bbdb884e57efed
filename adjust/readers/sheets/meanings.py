"""Settle what each column holds, from its heading, the other headings and its own cells."""

import re
from collections.abc import Sequence

import numpy as np

from adjust.geodesy import sirgas
from adjust.readers.labels import FRAME_NAME
from adjust.readers.sheets import flags, headings
from adjust.readers.sheets.headings import Heading, recognise
from adjust.readers.sheets.vocabulary import plain, wording_of

Rows = Sequence[list[str]]
_ANGLE_IN_PARTS = re.compile(r"\W*\d{1,3}\W+\d\d?\W+\d\d?(\D|$)|.*\d\W*[NSEWLO][a-zA-Z]*$")
_FINE_DEGREES = re.compile(r"-?\d{1,3}[.,]\d{6,}")


def in_context(header: list[str], rows: Rows) -> list[Heading]:
    """`rows` are the first of the data."""
    columns = [[row[k].strip() if k < len(row) else "" for row in rows] for k in range(len(header))]
    found = [recognise(cell) for cell in header]
    names = [heading.field for heading in found]
    _among_headings(names, header, columns)
    _flags_by_cells(names, header, columns)
    if "from" not in names and "pair" not in names:
        _constraints_are_no_names(names, header, columns)
    _plainest_only(names, found)
    if "from" not in names and "pair" not in names:
        _not_geocentric(names, columns)
    elif "lat" not in names:  # beside baselines, an Elev is rather that of a satellite or an antenna
        for k, heading in enumerate(found):
            if heading.looseness and names[k] == "physical_height" and "east" not in names:
                names[k] = None
    return [heading._replace(field=name) for heading, name in zip(found, names, strict=True)]


def _among_headings(names: list[str | None], header: list[str], columns: list[list[str]]) -> None:
    sure_height = any(
        n == "h" and not headings.may_be_physical(c) for n, c in zip(names, header, strict=True)
    )
    has_vertical = any("vertical" in wording_of(c).meanings for n, c in zip(names, header, strict=True) if n)
    for k, (cell, name) in enumerate(zip(header, names, strict=True)):
        if name == "from" and headings.LOCAL in names and re.match(r"dE\b", cell):
            names[k] = headings.LOCAL
        elif name == "from" and "base" in plain(cell) and "control" in names[:k] and is_a_list(names):
            names[k] = "of_base"
        elif name == "h" and sure_height and headings.may_be_physical(cell):
            names[k] = "physical_height"
        elif (
            name in headings.GRID and wording_of(cell).meanings & {"lat", "lon"} and _is_angle(columns[k][:1])
        ):
            names[k] = "lon" if name == "east" else "lat"  # SIGEF's E/Long, N/Lat
        elif name == "control_su" and has_vertical and re.search(r"(?<![a-z])h\b|h$", plain(cell)):
            names[k] = "control_plan"  # H beside V


def is_a_list(names: list[str | None]) -> bool:
    """Of positions, with no baselines beside them."""
    return bool({"x", "lat", "east"} & set(names)) and not {"to", "dx"} & set(names)


def _is_angle(cells: list[str]) -> bool:
    return any(re.match(r"\W*\d{1,3}(?![\d.,]\d*[.,]|\d)", cell) for cell in cells)


def _flags_by_cells(names: list[str | None], header: list[str], columns: list[list[str]]) -> None:
    """A heading such as Tipo says little, but Fixo and Livre under it say all."""
    of_names = [k for k, name in enumerate(names) if name == "control"]
    for k, heading in enumerate(names):
        name = None if heading == "description" else heading
        cells = [cell for cell in columns[k] if cell]
        others = [columns[other] for other in of_names if other != k]
        if not cells or name not in (None, "solution", "control") or (name == "control" and not others):
            continue
        beside_names = bool(others) and all(a or not b for a, b in zip(others[0], columns[k], strict=True))
        is_question = bool(wording_of(header[k]).meanings & {"fixed", "control"})
        if "role" not in names and beside_names and flags.are_roles(cells, is_question, name != "solution"):
            names[k] = "role"
        elif name is None and "solution" not in names and flags.are_solutions(cells):
            names[k] = "solution"
        elif name is None and "frame" not in names and all(FRAME_NAME.match(cell) for cell in cells):
            names[k] = "frame"


def _constraints_are_no_names(names: list[str | None], header: list[str], columns: list[list[str]]) -> None:
    """Beside Ponto, a column headed Injunção tells how each is held, even in words that we do not know."""
    rivals = {k: wording_of(header[k]) for k, name in enumerate(names) if name == "control"}
    of_names = [k for k, wording in rivals.items() if wording.meanings & {"station", "name"}]
    # Control is our own heading for the names.
    constraints = [k for k in rivals if k not in of_names and "control" not in plain(header[k])]
    others = [k for k in of_names if all(columns[k])]
    if any("station" in rivals[k].meanings or not rivals[k].looseness for k in others):  # more than an ID
        for k in constraints:
            names[k] = None


def _plainest_only(names: list[str | None], found: list[Heading]) -> None:
    """Of Estação and Código, the first names the station. Two equally plain headings stay in dispute."""
    for name in set(names) - {None}:
        rivals = [k for k, other in enumerate(names) if other == name]
        least = min(found[k].looseness for k in rivals)
        kept = [k for k in rivals if found[k].looseness == least]
        for k in set(rivals) - set(kept[:1] if name in headings.REMARKS else kept):
            names[k] = None
    for group in headings.SETS:  # a list of points may have an Origin, and no baseline for all that
        members = [k for k, name in enumerate(names) if name in group]
        if not set(group) <= set(names) and all(found[k].looseness for k in members):
            for k in members:
                names[k] = None


def _not_geocentric(names: list[str | None], columns: list[list[str]]) -> None:
    """SIGEF and GIS programs head longitude and latitude, or east and north, with X and Y."""
    if not {"x", "y"} <= set(names) or {"lat", "east"} & set(names):
        return
    first = [next(filter(None, columns[names.index(axis)]), "") for axis in "xy"]
    if all(map(_ANGLE_IN_PARTS.match, first)) or _are_degrees(*first):
        plan = "lon", "lat"
    elif {"zone", "meridian"} & set(names) and _is_low(names, columns):
        is_northing = re.match(r"\d\.?\d{3}\.?\d{3}([.,]|$)", first[0])  # an easting has six digits
        plan = ("north", "east") if is_northing else ("east", "north")
    else:
        return
    across = ("control_se", "control_sn")[:: -1 if plan[0] == "north" else 1]
    meant = dict(zip(("x", "y", "sx", "sy", "sz"), (*plan, *across, "control_su"), strict=True))
    meant["z"] = "h" if "h" not in names else "physical_height"
    names[:] = [meant.get(name or "", name) for name in names]


def _are_degrees(x: str, y: str) -> bool:
    """A class exercise has small X and Y too, but hardly to a micrometre and in Latin America."""
    if not (_FINE_DEGREES.fullmatch(x) and _FINE_DEGREES.fullmatch(y)):
        return False
    return sirgas.in_use_at(np.array([[float(cell.replace(",", ".")) for cell in (y, x)]]))


def _is_low(names: list[str | None], columns: list[list[str]]) -> bool:
    """Whether Z, if there is one, could be a height."""
    cells = columns[names.index("z")] if "z" in names else []
    return not any(re.match(r"\W*(\d{5}|\d+\.\d{3}[.,]\d{3}[.,])", cell) for cell in cells)


def is_partial_list(names: list[str | None], header: list[str]) -> bool:
    """Of positions alone or of ellipsoidal heights alone, with no other column that could be the rest."""
    present = {name for name, cell in zip(names, header, strict=False) if cell} - {"role", *headings.REMARKS}
    in_plan = {
        "control",
        "lat",
        "lon",
        *headings.GRID,
        "zone",
        "meridian",
        "hemisphere",
        *headings.LOCAL_SIGMAS[:2],
    }
    if present - {"control_su"} == {"control", "h"}:
        return not headings.may_be_physical(header[names.index("h")])
    return "control" in present and bool({"lat", "east"} & present) and present <= in_plan


def without_extras(names: list[str | None], header: list[str]) -> list[str | None]:
    """Pass over the optional columns that nothing here can use, as a report carries many."""
    present = set(names)
    extras: set[str] = set()
    if is_partial_list(names, header):
        return names
    on_a_grid = {"control", *headings.GRID} <= present and ("h" in present or "from" not in present)
    if present & {"x", "lat"} or not on_a_grid:
        extras |= {*headings.GRID, "zone", "meridian", "hemisphere"}
    if "x" in present and "h" not in present:
        extras |= {"lat", "lon"}
    located = bool((present - extras) & {"x", "lat", "east"})
    of_control = (*headings.LOCAL_SIGMAS, "control_plan")
    typed = [cell.lower() for cell, name in zip(header, names, strict=False) if name in of_control]
    of_baselines = "from" in present and not all(cell.startswith("control") for cell in typed)
    whole = [group for group in (headings.LOCAL_SIGMAS, headings.PLAN_SIGMAS) if set(group) <= present]
    extras |= set(of_control) - set(whole[0] if whole and located and not of_baselines else ())
    if "control" not in present:
        extras |= {"physical_height", "description"}
    if present - extras - {None, "description"} == {"control", "h"} and headings.may_be_physical(
        header[names.index("h")]
    ):
        return ["physical_height" if name == "h" else name for name in names]
    if not (present - extras) & {"lat", "east"}:  # a lone h is just a letter
        extras.add("h")
    repeated = [name == "physical_height" and name in names[:k] for k, name in enumerate(names)]
    return [None if name in extras or again else name for name, again in zip(names, repeated, strict=True)]
