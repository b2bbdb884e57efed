"""Recognise the headings of a field book, in English or Portuguese."""

import re
from typing import NamedTuple

from adjust.core.terrestrial import KINDS
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.vocabulary import plain, words_of

SIGMAS = tuple(f"s_{kind}" for kind in KINDS)
CIRCLE = ("back_circle", "fore_circle")
"""The readings to the backsight and to the target, whose difference is an angle."""
ANGLES = ("direction", "angle", "zenith", "vertical", *CIRCLE)
HEIGHTS = ("instrument_height", "target_height")
STAFF = ("back_reading", "fore_reading")
COLUMNS = (
    "backsight",
    *HEIGHTS,
    "set",
    *(n for pair in zip(KINDS, SIGMAS, strict=True) for n in pair),
    "line_length",
)
"""Beside `from` and `to`, as we write them."""
_MARK = r" ?((pontos?|pto|estacao|points?|pt|station|stn|vertice|marco|rn|nome|name|id) ?)*"
_DISTANCE = r"(dist(ance|ancia)?s?)"
_ANGLE = r"(ang(le|ulo)?s?|leit(ura)?s?|readings?|circle|limbo)"
_HEIGHT = r"(alt(ura)?s?|heights?|ht|hgt|h)"
_ACROSS = r"(horiz\w*|hor|hz|h)"
_OF_CIRCLE = rf"(({_ANGLE} )?(horiz\w*|hz)|ang(le|ulo)?|direcao|direction)"
_PATTERNS = {
    "from": rf"{_MARK}(from|de|at|origem|inicio|inicial|partida|ocupad[ao]|occupied|occ|setup|est|op){_MARK}",
    "to": rf"{_MARK}(to|para|ate|destino|fim|final|chegada|visad[ao]|vante|alvo|target|foresight|fs|pv|fp)"
    + _MARK,
    "backsight": rf"{_MARK}(visada )?(re|backsight|back sight|back|bs){_MARK}",
    "station": r"estacao|station|stn",
    "point": r"ponto|pto|point|pt|vertice|marco",
    "instrument_height": rf"hi|ai|ih|{_HEIGHT} (i|inst\w*|aparelho|estacao|equipamento)|inst\w* {_HEIGHT}",
    "target_height": rf"ht|hr|hp|hs|ap|th|as|{_HEIGHT} (t|p|prisma?|alvo|sinal|bastao|target|refle\w+|rod)"
    rf"|(target|prism|reflector|rod|pole) {_HEIGHT}",
    "set": r"set|serie|round|conjunto",
    "line_length": r"line length|length|section length|compr\w*( linha| secao| trecho)?|extensao|percurso",
    "direction": r"(horizontal )?(direction|direcao|dir)( horizontal| hz)?|hz|lh|hcr|ha|ah|ar"
    rf"|{_ANGLE} {_ACROSS}|{_ACROSS} {_ANGLE}( reading)?",
    "angle": r"ang(le|ulo)?( horario| direita| right)?",
    "zenith": rf"(({_ANGLE}|{_DISTANCE}) )?(zenit\w*|zen)( {_ANGLE}| {_DISTANCE})?|za|ze|{_ANGLE} z",
    "vertical": rf"v|va|av|lv|{_ANGLE} (vert\w*|v)|(vert\w*|v) {_ANGLE}",
    "slope_distance": rf"sd|di|{_DISTANCE} (incl\w*|slope|espacial)|(slope|slant|spatial) {_DISTANCE}",
    "horizontal_distance": rf"hd|{_DISTANCE} ({_ACROSS}|reduzida)|{_ACROSS} {_DISTANCE}",
    "distance": _DISTANCE,
    "levelled": r"levell?ed( difference| height difference)?|desnivel( nivelado| medido| observado)?|dn"
    r"|delta h|(height|level|elevation) diff\w*|dif\w* (nivel|altura|cota)",
    "dh": r"dh",
    "z": r"z",
    "back_reading": r"leit(ura)?s? re|(backsight|bs|back) reading",
    "fore_reading": r"leit(ura)?s? vante|(foresight|fs|fore) reading",
    "back_circle": rf"{_OF_CIRCLE} (re|backsight|bs)|(re|backsight|bs) {_OF_CIRCLE}",
    "fore_circle": rf"{_OF_CIRCLE} (vante|foresight|fs)|(vante|foresight|fs) {_OF_CIRCLE}",
}
_SIGMA = re.compile(
    r"\b(s|sd|sig|sigma|std( dev\w*)?|stdev|standard deviation|dp|desv\w*( padrao)?|precisao)\b"
)
_FACE = re.compile(
    r"(.*?) (?:posicao |face )?"
    r"(?:pd|fl|f1|left|direta|direct|(?P<right>pi|fr|f2|right|inversa|invertida|reverse))"
)
_NOTATIONS = {
    "gon": r"gons?|grados?|grads?|gr",
    "packed": r"[dg]{1,3}[.,]mmss\w*|gms|dms|hp",
    "decimal": r"decima(l|is)|deg|degrees?|graus?|dd|gd",
    "seconds": r"sec\w*|seg\w*|arcsec\w*",
    "mgon": r"mgon",
    "cc": r"cc",
}
_OF_GNSS = ("from", "to", "control", "variance", *h.COMPONENTS, *h.SIGMAS, *h.COVARIANCES, *h.XYZ)
_READS = dict.fromkeys(STAFF, "levelled") | dict.fromkeys(CIRCLE, "angle")
_JOINING = ("do", "da", "of", "the", "em", "in", "a")


class BookHeading(NamedTuple):
    name: str | None
    """`sigma` for one that does not say of what."""
    unit: str | None
    is_right: bool = False
    """It says that it holds the readings in face right."""


def book_heading(cell: str) -> BookHeading:
    text, notation = plain(cell[:80]).replace("_", " "), None
    for name, pattern in _NOTATIONS.items():
        text, found = re.subn(rf"(?<=[ (\[])({pattern})\b", " ", text)
        notation = notation or (name if found else None)
    words, unit = words_of(re.sub(r"[(\[][^\w]*o?[^\w]*[)\]]", " ", text))
    words = [
        w for k, w in enumerate(words) if not (k and (w in _JOINING or (w == "de" and k < len(words) - 1)))
    ]
    text = " ".join(words)
    if named := _named(text):
        return BookHeading(named, notation or unit)
    if (face := _FACE.fullmatch(text)) and (named := _named(face[1])):
        return BookHeading(named, notation or unit, bool(face["right"]))
    bare, is_sigma = _SIGMA.subn("", text, count=1)
    of = _named(bare.strip())
    return BookHeading(
        (f"s_{of}" if of else None if bare.strip() else "sigma") if is_sigma else None, notation or unit
    )


def _named(text: str) -> str | None:
    return next((name for name, pattern in _PATTERNS.items() if re.fullmatch(pattern, text)), None)


def may_head_a_book(header: list[str]) -> bool:
    """A quick look, which spares a sheet of baselines the compiling of the patterns."""
    filled = [cell for cell in header if cell.strip()]
    return len(filled) > 2 and any(h.recognise(cell).field not in _OF_GNSS for cell in filled)


def heads_a_book(names: set[str | None]) -> bool:
    return {"from", "to"} <= names and bool(names & {*KINDS, *ANGLES, *STAFF})


def book_columns(header: list[str], reads_circle: bool = False) -> list[BookHeading]:
    """What each column holds, given the others. `vertical` and `distance` are left to their cells.

    The readings to the back and to the fore are of a staff, unless the book has angles or `reads_circle`.
    """
    found = [book_heading(cell) if cell.strip() else BookHeading(None, None) for cell in header]
    names = [heading.name for heading in found]
    has_angles = reads_circle or bool(set(ANGLES) & set(names))
    is_level_book = not has_angles and bool({"levelled", "dh", *STAFF} & set(names))
    has_no_station = is_level_book or "station" not in names  # a level stands between its marks
    if {"backsight", "to"} <= set(names) and "from" not in names and has_no_station:
        meant = {"backsight": "from"}
    else:
        meant = {"station": "to" if "from" in names else "from"}
    if has_angles:
        meant |= zip(STAFF, CIRCLE, strict=True)
    meant["point"] = "to" if "to" not in names else "from"
    meant["dh"] = "horizontal_distance" if has_angles else "levelled"  # DH is distância horizontal
    lacks_zenith = "slope_distance" in names and not {"zenith", "vertical"} & set(names)
    if lacks_zenith and not {"x", "east"} & {h.recognise(cell).field for cell in header}:  # else it is a Z
        meant["z"] = "zenith"
    if is_level_book and "line_length" not in names:
        meant["distance"] = "line_length"
    for loose in ("station", "point"):
        if meant.get(loose, "") in names:
            del meant[loose]
    meant |= {f"s_{loose}": f"s_{name}" for loose, name in meant.items()}
    names = _with_whole_pairs([meant.get(name or "", name) for name in names])
    last = None
    for k, name in enumerate(names):  # a plain sigma is that of the measurement before it
        last = _READS.get(name or "", name if name in (*KINDS, "vertical", "distance") else last)
        if name == "sigma":
            names[k] = f"s_{last}" if last else None
    return [heading._replace(name=name) for heading, name in zip(found, names, strict=True)]


def _with_whole_pairs(names: list[str | None]) -> list[str | None]:
    """Readings to the back and to the fore are used in pairs, and not beside their difference."""
    is_given = bool({"direction", "angle"} & set(names))
    idle: dict[str | None, str | None] = {}
    if is_given or not set(CIRCLE) <= set(names):
        idle |= {"back_circle": None, "fore_circle": None if is_given else "angle"}
    if not set(STAFF) <= set(names):
        idle |= dict.fromkeys(STAFF)
    return [idle.get(name, name) for name in names]
