"""Recognise a column's heading, in English or Portuguese, and its unit."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from adjust.readers.labels import FRAME_NAME, HEMISPHERE_ABOVE, ZONE_NAME
from adjust.readers.sheets.vocabulary import wording_of, words_of

CLASSIC = ("from", "to", "dx", "sx", "dy", "sy", "dz", "sz", "control", "x", "y", "z", "variance")
COMPONENTS = ("dx", "dy", "dz")
SIGMAS = ("sx", "sy", "sz")
CORRELATIONS = ("rxy", "rxz", "ryz")
COVARIANCES = ("cxx", "cxy", "cxz", "cyy", "cyz", "czz")
XYZ = ("x", "y", "z")
GEODETIC = ("lat", "lon", "h")
GRID = ("east", "north")
LOCAL_SIGMAS = ("control_se", "control_sn", "control_su")
PLAN_SIGMAS = ("control_plan", "control_su")
"""A receiver's horizontal RMS, which is √2 times that of east or north, and its vertical one."""
CONTROL_SIGMAS = tuple(f"control_{name}" for name in SIGMAS)
CONTROL_COVARIANCES = tuple(f"control_{name}" for name in COVARIANCES)
CROSS_TERMS = tuple(f"k{row}{column}" for row in XYZ for column in XYZ)
BASELINE_LINK = ("baseline_a", "baseline_b")
CONTROL_LINK = ("control_a", "control_b")
SWITCHES = ("hold_plan", "hold_height")
SETS = (
    ("from", "to"), COMPONENTS, SIGMAS, CORRELATIONS, COVARIANCES, XYZ, ("lat", "lon"), GRID,
    LOCAL_SIGMAS[:2], CONTROL_SIGMAS, CONTROL_COVARIANCES, CROSS_TERMS, BASELINE_LINK, CONTROL_LINK,
    SWITCHES,
)  # fmt: skip
"""Columns that make sense only together."""
UNCALIBRATED, COMPUTED = "uncalibrated", "computed"
REMARKS = ("solution", "frame", "epoch", "window", "antennas", "weighting", "reservation", "description")
"""Columns that describe the others. A sheet reads the same without them."""
FIELDS = (
    *(name for names in SETS for name in names),
    "pair",
    "session",
    "from_setup",
    "group",
    "control",
    "role",
    "variance",
    "h",
    "control_su",
    "control_plan",
    "zone",
    "meridian",
    "hemisphere",
    "physical_height",
    "of_base",
    *REMARKS,
)
SQUARED = frozenset((*COVARIANCES, *CONTROL_COVARIANCES, *CROSS_TERMS))
HEIGHTS = ("h", "physical_height")
LENGTHS = frozenset((*COMPONENTS, *SIGMAS, *XYZ, *HEIGHTS, *CONTROL_SIGMAS, *LOCAL_SIGMAS, *PLAN_SIGMAS))
LOCAL = "local"
"""Differences of north, east or up, which are understood only in order to refuse them."""


def _rules() -> Iterator[tuple[str, str, str]]:
    """A column, the meanings that its heading must have, and those that it may have besides."""
    for name in ("session", "group", "role", "window", "zone", "meridian", "hemisphere"):
        yield name, name, ""
    yield "from_setup", "from setup", ""
    for end in ("from", "to"):
        yield end, end, "station name"
    for meaning in ("station", "name", "control", "fixed"):
        yield "control", meaning, "station name control"
    yield "description", "description", "station control"
    yield "role", "fixed free", "station type"
    yield "hold_plan", "fixed horizontal", ""
    for vertical in ("vertical", "height", "up"):
        yield "hold_height", f"fixed {vertical}", ""
    yield "solution", "solution", "type"
    yield "frame", "frame", "reference system horizontal"
    yield "frame", "reference system", ""
    yield "epoch", "epoch", "reference station control"
    yield "variance", "variance", "priori"
    yield "meridian", "meridian", "reference"
    yield "zone", "zone meridian", ""
    for axis in XYZ:
        yield f"d{axis}", f"delta {axis}", ""
        yield axis, axis, "station control"
        yield f"s{axis}", f"sigma {axis}", "delta"
        yield f"control_s{axis}", f"sigma {axis} control", "station"
        yield f"c{axis}{axis}", f"variance {axis}", "delta"
    for name in (*CORRELATIONS, *COVARIANCES):
        for axes in (name[1:], name[:0:-1]):
            yield name, f"{'correlation' if name[0] == 'r' else 'covariance'} {axes}", "delta"
    for name, across, letter in (("east", "lon", "e"), ("north", "lat", "n")):
        yield across, across, "station control x y"
        yield name, name, f"station control x y {across}"
        yield f"control_s{letter}", f"sigma {name}", f"control {across}"
        yield f"control_s{letter}", f"sigma {across}", "control"
    yield "h", "height", "ellipsoidal station control z"
    yield "h", "elevation ellipsoidal", "height station z"
    yield "physical_height", "height physical", "elevation station z"
    yield "physical_height", "elevation", "physical height station z"
    for vertical in ("up", "height", "elevation", "vertical"):
        yield "control_su", f"sigma {vertical}", "control ellipsoidal"
    yield "control_plan", "sigma horizontal", "control"
    for local in ("east", "north", "up"):
        yield LOCAL, f"delta {local}", ""


_RULES = [(name, frozenset(needed.split()), frozenset(allowed.split())) for name, needed, allowed in _rules()]
_SYMBOLS = {name.replace("_", ""): name for name in FIELDS}
_SYMBOLS |= {"sigma02": "variance", "sigma20": "variance", "dht": LOCAL, "deltaht": LOCAL}


class Heading(NamedTuple):
    field: str | None
    unit: str | None
    looseness: int = 0


@lru_cache(maxsize=4096)
def recognise(cell: str) -> Heading:
    """A heading with a word that we do not know is not recognised: Altura da antena is no height."""
    words, unit = words_of(text := cell[:80])
    if name := _SYMBOLS.get("".join(words)):
        return Heading(name, unit)
    bare = ZONE_NAME.sub(" ", FRAME_NAME.sub(" ", text))
    bare = HEMISPHERE_ABOVE.sub(r"\1", bare)
    wording = wording_of(bare)
    fitting = (name for name, needed, allowed in _RULES if needed <= wording.meanings <= needed | allowed)
    name = None if wording.has_strangers else next(fitting, None)
    return Heading(name, wording.unit, wording.looseness + (bare != text))


def may_be_physical(heading: str) -> bool:
    """Whether a height's heading is one that surveyors also give to heights above the geoid."""
    if "ellipsoidal" in wording_of(heading).meanings or re.search(r"(?<![^\W_])h(?![^\W_])", heading):
        return False
    return bool(re.search(r"(?<![^\W_])(H|(?i:alt|altitudes?|z))(?![^\W_])", heading))
