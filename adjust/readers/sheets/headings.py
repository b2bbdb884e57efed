"""Recognise a column's heading, in English or Portuguese, and its unit."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

CLASSIC = ("from", "to", "dx", "sx", "dy", "sy", "dz", "sz", "control", "x", "y", "z", "variance")
COMPONENTS = ("dx", "dy", "dz")
SIGMAS = ("sx", "sy", "sz")
CORRELATIONS = ("rxy", "rxz", "ryz")
COVARIANCES = ("cxx", "cxy", "cxz", "cyy", "cyz", "czz")
XYZ = ("x", "y", "z")
GEODETIC = ("lat", "lon", "h")
GRID = ("east", "north")
LOCAL_SIGMAS = ("control_se", "control_sn", "control_su")
CONTROL_SIGMAS = tuple(f"control_{name}" for name in SIGMAS)
CONTROL_COVARIANCES = tuple(f"control_{name}" for name in COVARIANCES)
CROSS_TERMS = tuple(f"k{row}{column}" for row in XYZ for column in XYZ)
BASELINE_LINK = ("baseline_a", "baseline_b")
CONTROL_LINK = ("control_a", "control_b")
SETS = (
    ("from", "to"), COMPONENTS, SIGMAS, CORRELATIONS, COVARIANCES, XYZ, ("lat", "lon"), GRID, LOCAL_SIGMAS,
    CONTROL_SIGMAS, CONTROL_COVARIANCES, CROSS_TERMS, BASELINE_LINK, CONTROL_LINK,
)  # fmt: skip
"""Columns that make sense only together."""
UNCALIBRATED = "uncalibrated"
REMARKS = ("solution", "frame", "epoch", "window", "antennas")
"""Columns that describe the others. A sheet reads the same without them."""
FIELDS = (
    *(name for names in SETS for name in names),
    "pair",
    "session",
    "group",
    "control",
    "role",
    "variance",
    "h",
    "zone",
    "hemisphere",
    "physical_height",
    *REMARKS,
)
SQUARED = frozenset((*COVARIANCES, *CONTROL_COVARIANCES, *CROSS_TERMS))
LENGTHS = frozenset((*COMPONENTS, *SIGMAS, *XYZ, "h", *CONTROL_SIGMAS, *LOCAL_SIGMAS, "physical_height"))
LOCAL = "local"
"""Differences of north, east or up, which are understood only in order to refuse them."""

_SIGMA_WORDS = (
    "s sd sig sigma std stdev stddev standarddeviation dp desv desvio desviopadrao desvpad precisao"
)
_STATION_WORDS = "station point stn estacao ponto vertice marco"
_LOCAL_AXES = (
    "n u ht north east northing easting up norte leste este"  # not e: dE would be the Portuguese for from
)
_GRID_WORDS = {"east": "e easting east este leste", "north": "n northing north norte"}
_SIGMA_AXES = {
    "control_se": "e east este leste lon long longitude lambda",
    "control_sn": "n north norte lat latitude phi",
    "control_su": "u up h height alt altura altitude hgeo",
}
_ORTHOMETRIC_WORDS = "orthometricheight altitudeortometrica alturaortometrica altitudenormal elevation cota "
_ORTHOMETRIC_WORDS += "normalheight alturanormal altitudefisica alturafisica hnor hort"
_UNIT_WORDS = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "metro", "metros"], "m"),
    **dict.fromkeys(["mm", "millimetres", "millimeters", "milimetros"], "mm"),
    **dict.fromkeys(["cm", "centimetres", "centimeters", "centimetros"], "cm"),
    **dict.fromkeys(["ft", "feet", "usft", "ift", "sft", "pes", "in", "dm", "um"], "other"),
    **dict.fromkeys(["deg", "degrees", "graus", "dms", "gms"], "degrees"),
    "km": "km",
}


def _aliases() -> dict[str, str]:
    words = {name: [name.replace("_", "")] for name in FIELDS}
    ends = {
        "from": "from de origem start inicio inicial base re",
        "to": "to para destino end fim final rover ate vante",
    }
    for side, terms in ends.items():
        for term in terms.split():
            words[side] += [
                term,
                *(a + b for noun in _STATION_WORDS.split() for a, b in ((term, noun), (noun, term))),
            ]
    for axis in XYZ:
        deltas = [f"d{axis}", f"delta{axis}"]
        words[f"d{axis}"] += [*deltas, f"componente{axis}", f"vector{axis}", f"vetor{axis}"]
        words[axis] += [f"{noun}{axis}" for noun in ("coord", "coordenada", "control", "controle", "ecef")]
        words[axis] += [f"{axis}{noun}" for noun in ("control", "controle", "ecef", "coordinate")]
        for sigma in _SIGMA_WORDS.split():
            words[f"s{axis}"] += [
                a + b for term in (axis, *deltas) for a, b in ((sigma, term), (term, sigma))
            ]
            for control in ("control", "controle"):
                words[f"control_s{axis}"] += [control + sigma + axis, sigma + axis + control]
        words[f"c{axis}{axis}"] += [f"var{axis}", f"variancia{axis}", f"variance{axis}", f"vard{axis}"]
    for name in CORRELATIONS + COVARIANCES:
        terms = (
            "r rho corr correl correlation correlacao" if name[0] == "r" else "c cov covariance covariancia"
        )
        words[name] += [term + axes for term in terms.split() for axes in (name[1:], name[:0:-1])]
    words["control"] += [*_STATION_WORDS.split(), "controle", "injuncao", "name", "nome", "fixed", "fixo"]
    for noun in _STATION_WORDS.split():
        words["control"] += [
            f"control{noun}",
            f"{noun}controle",
            f"{noun}scontrole",
            f"{noun}name",
            f"nome{noun}",
        ]
    words["variance"] += [
        a + b for a in ("variance", "variancia", "var") for b in ("", "priori", "apriori")
    ] + ["apriorivariance", "sigma02", "sigma20"]
    words["session"] += ["sessao", "secao"]
    words["group"] += ["grupo"]
    words["role"] += ["papel", "funcao"]
    words["lat"] += ["latitude", "phi"]
    words["lon"] += ["long", "longitude", "lambda"]
    words["h"] += [
        "height",
        "altura",
        "altitude",
        "alt",
        "hgeo",
        "ellheight",
        "ellipsoidalheight",
        "ellipsoidheight",
    ]
    words["h"] += [
        noun + kind for noun in ("altura", "altitude", "alt") for kind in ("elipsoidal", "geometrica")
    ]
    words["solution"] += ["solutiontype", "solucao", "tiposolucao", "ambiguities", "ambiguidades", "status"]
    words["frame"] += ["referenceframe", "referencial", "datum", "sistemareferencia"]
    words["window"] += ["janela"]
    words["epoch"] += ["epoca"]
    words[LOCAL] = [prefix + axis for prefix in ("d", "delta") for axis in _LOCAL_AXES.split()] + ["deltae"]
    for name, terms in _GRID_WORDS.items():
        for kind in ("", "utm", "malha", "grid", "coord", "coordenada"):
            words[name] += [a + b for term in terms.split() for a, b in ((kind, term), (term, kind))]
    words["east"] += ["elong"]
    words["north"] += ["nlat"]
    for name, terms in _SIGMA_AXES.items():
        words[name] += [sigma + term for sigma in _SIGMA_WORDS.split() for term in terms.split()]
    words["zone"] += [
        "fuso",
        "zona",
        "utmzone",
        "fusoutm",
        "zonautm",
        "mc",
        "meridianocentral",
        "centralmeridian",
    ]
    words["hemisphere"] += ["hemisferio"]
    words["physical_height"] += _ORTHOMETRIC_WORDS.split()
    return {alias: name for name, aliases in words.items() for alias in aliases}


_ALIASES = _aliases()
_GREEK = str.maketrans(
    {"δ": " delta ", "∆": " delta ", "σ": " sigma ", "ρ": " rho ", "φ": "phi", "λ": "lambda"}
)


class Heading(NamedTuple):
    field: str | None
    unit: str | None


@lru_cache(maxsize=4096)
def recognise(cell: str) -> Heading:
    plain = unicodedata.normalize("NFKD", cell[:80]).casefold().translate(_GREEK).replace("^", "")
    words = re.findall(r"[^\W_]+", "".join(letter for letter in plain if not unicodedata.combining(letter)))
    unit = _UNIT_WORDS.get(words[-1].removesuffix("2")) if words else None
    if unit:
        words.pop()
    if len(words) > 1:
        words = [word for word in words if word not in ("de", "do", "da", "of", "em", "in")]
    return Heading(_ALIASES.get("".join(words)), unit)


def may_be_physical(heading: str) -> bool:
    """Whether a height's heading is one that surveyors also give to heights above the geoid."""
    return bool(re.fullmatch(r"(H|(?i:alt|altitude))\W*(\(.*\)|\[.*\]|\b[cmk]?m\b)?\W*|H_m", heading.strip()))
