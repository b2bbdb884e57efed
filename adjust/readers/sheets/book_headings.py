"""Recognise the headings of a field book, in English or Portuguese."""

import re
from typing import NamedTuple

from adjust.core.terrestrial import KINDS
from adjust.readers.sheets import headings as h
from adjust.readers.sheets.vocabulary import plain, words_of

SIGMAS = tuple(f"s_{kind}" for kind in KINDS)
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
_MARK = r" ?((ponto|pto|estacao|point|pt|station|stn|vertice|marco|rn|nome|name|id) ?)*"
_DISTANCE = r"(dist(ance|ancia)?)"
_ANGLE = r"(ang(le|ulo)?|leit(ura)?|reading|circle|limbo)"
_HEIGHT = r"(alt(ura)?|height|ht|hgt|h)"
_ACROSS = r"(horiz\w*|hor|hz|h)"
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
    "back_reading": r"leit(ura)? re|(backsight|bs|back) reading",
    "fore_reading": r"leit(ura)? vante|(foresight|fs|fore) reading",
}
_SIGMA = re.compile(
    r"\b(s|sd|sig|sigma|std( dev\w*)?|stdev|standard deviation|dp|desv\w*( padrao)?|precisao)\b"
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
_JOINING = ("do", "da", "of", "the", "em", "in", "a")


class BookHeading(NamedTuple):
    name: str | None
    """`sigma` for one that does not say of what."""
    unit: str | None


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
    return {"from", "to"} <= names and bool(names & {*KINDS, "vertical", *STAFF})


def book_columns(header: list[str]) -> list[BookHeading]:
    """What each column holds, given the others. `vertical` and `distance` are left to their cells."""
    found = [book_heading(cell) if cell.strip() else BookHeading(None, None) for cell in header]
    names = [heading.name for heading in found]
    has_angles = bool({"direction", "angle", "zenith", "vertical"} & set(names))
    if "backsight" in names and "to" in names and not {"from", "station"} & set(names):
        meant = {"backsight": "from"}  # a level's Ré and Vante
    else:
        meant = {"station": "to" if "from" in names else "from"}
    meant["point"] = "to" if "to" not in names else "from"
    meant["dh"] = "horizontal_distance" if has_angles else "levelled"  # DH is distância horizontal
    is_level_book = not has_angles and bool({"levelled", "dh", *STAFF} & set(names))
    if is_level_book and "line_length" not in names:
        meant["distance"] = "line_length"
    for loose in ("station", "point"):
        if meant.get(loose) in names:
            del meant[loose]
    meant |= {f"s_{loose}": f"s_{name}" for loose, name in meant.items()}
    names = [meant.get(name or "", name) for name in names]
    last = None
    for k, name in enumerate(names):  # a plain sigma is that of the measurement before it
        last = "levelled" if name in STAFF else name if name in (*KINDS, "vertical", "distance") else last
        if name == "sigma":
            names[k] = f"s_{last}" if last else None
    return [heading._replace(name=name) for heading, name in zip(found, names, strict=True)]
