"""What the words of a heading mean, in English and Portuguese, whatever their order or abbreviation."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

SHORTEST_ABBREVIATION = 3
MOST_GLUED = 2
"""Words in one, besides axes. With more, single letters would spell anything."""
_PLAIN = {
    "x": "x",
    "y": "y",
    "z": "z",
    "east": "e east easting este leste",
    "north": "n north northing norte",
    "up": "u up",
    "lat": "lat latitude phi",
    "lon": "lon long longitude lambda",
    "height": "h height alt altura altitude hgeo",
    "elevation": "elevation cota",
    "ellipsoidal": "ellipsoidal ellipsoid elipsoidal geometrica ell geo",
    "physical": "orthometric ortometrica normal physical fisica ort nor",
    "delta": "d delta componente vector vetor",
    "sigma": "s sd sig sigma std stdev stddev deviation dp desv desvio precisao",
    "variance": "var variance variancia",
    "covariance": "c cov covariance covariancia",
    "correlation": "r rho corr correl correlation correlacao",
    "priori": "priori apriori",
    "from": "from de origem start inicio inicial base re",
    "to": "to para destino end fim final rover ate vante",
    "station": "station point stn estacao ponto vertice marco",
    "name": "name nome",
    "control": "control controle injuncao",
    "fixed": "fixed fixo",
    "session": "session sessao secao",
    "setup": "setup",
    "group": "group grupo",
    "description": "description descricao",
    "role": "role papel funcao",
    "solution": "solution solucao ambiguities ambiguidades status",
    "type": "type tipo",
    "frame": "frame referencial datum",
    "system": "system sistema",
    "reference": "reference referencia",
    "epoch": "epoch epoca",
    "window": "window janela",
    "zone": "zone fuso zona",
    "meridian": "mc meridian meridiano",
    "hemisphere": "hemisphere hemisferio",
    "": "coord coordinate coordenada ecef utm malha grid standard padrao pad central",
}
"""By meaning. Those of the last line add none."""
_LOOSE = {
    "east": "l",
    "height": "ht hgt",
    "elevation": "elevacao elev",
    "ellipsoidal": "elipsoide geometric elip",
    "physical": "ortho orto msl",
    "horizontal": "horizontal hz plan planimetrica planimetrico 2d",
    "vertical": "vertical v altimetrica altimetrico",
    "delta": "component diferenca difference",
    "sigma": "rms dev incerteza uncertainty precision",
    "from": "origin partida",
    "to": "destination chegada",
    "station": "mark site pt pto rn benchmark stations points pontos vertices marcos",
    "name": "id codigo code identificacao identificador identifier denominacao",
    "free": "free livre",
    "description": "desc descr",
    "frame": "epsg srid crs",
    "fixed": "hold held fixar fixa constraint constrained restricao",
    "": "geocentric geocentrica geocentrico cartesian cartesiana geodetic geodesica geodesico geographic "
    "geografica plana projected decimal decimais sexagesimal degrees graus value valor adjusted ajustada "
    "ajustado known conhecida conhecido official oficial gnss gps abscissa ordenada",
    # These name no column. They tell that one which was not used could have changed a coordinate.
    "velocity": "velocity velocidade vel vx vy vz ve vn vu",
    "measurement": "angle angulo direction direcao zenith zenital backsight levelled leveled desnivel "
    "nivelamento offset excentricidade slope inclinada",
    "switch": "use used usar usada usado enabled disabled active ativa ativo habilitada habilitado exclude "
    "excluded excluir ignore ignorar flag weight peso quality qualidade q",
}
"""Words that other things are called by too. Of two columns with one meaning, the plainer is taken."""
_WORDS = {word: (meaning, 1) for meaning, words in _LOOSE.items() for word in words.split()}
_WORDS |= {word: (meaning, 0) for meaning, words in _PLAIN.items() for word in words.split()}
_WORDS |= dict.fromkeys(
    _LOOSE["name"].split(), ("name", 2)
)  # a code stands beside a name more often than for it
_SHORTHAND = {"hrms": "horizontal rms", "hsdv": "horizontal sd", "vsdv": "vertical sd"}
_UNITS = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "metro", "metros"], "m"),
    **dict.fromkeys(["mm", "millimetres", "millimeters", "milimetros"], "mm"),
    **dict.fromkeys(["cm", "centimetres", "centimeters", "centimetros"], "cm"),
    **dict.fromkeys(["ft", "feet", "usft", "ift", "sft", "pes", "in", "dm", "um"], "other"),
    **dict.fromkeys(["deg", "degree", "degrees", "grau", "graus", "dms", "gms"], "degrees"),
    "km": "km",
}
_GREEK = str.maketrans(
    {"δ": " delta ", "∆": " delta ", "σ": " sigma ", "ρ": " rho ", "φ": "phi", "λ": "lambda"}
)
AXES = ("x", "y", "z")
_GLUED = ("sigma", "height", "ellipsoidal", "physical", "vertical", "horizontal")
"""The only loose words that people join to others. With more, “remark” would be re and mark."""


class Wording(NamedTuple):
    meanings: frozenset[str]
    """Axes come as one, in their order: `xy`."""
    unit: str | None
    looseness: int
    """How many of its words are loose or abbreviated."""
    has_strangers: bool


def plain(text: str) -> str:
    """In lower case, with no accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).strip()


def words_of(text: str) -> tuple[list[str], str | None]:
    """The words, and the unit that stands last or in brackets."""
    text = plain(text).translate(_GREEK).replace("^", "")
    words = re.findall(r"[^\W_]+", re.sub(r"\b(m|d)\. ?(c|p)\b", r"\1\2", text))  # M.C. and D.P.
    for word in [*words[-1:], *re.findall(r"[(\[](\w+)[)\]]", text)]:
        if (unit := _UNITS.get(word.removesuffix("2"))) and word in words:
            del words[len(words) - 1 - words[::-1].index(word)]
            return words, unit
    return words, None


def wording_of(text: str) -> Wording:
    words, unit = words_of(text)
    joining = ("do", "da", "dos", "das", "of", "em", "in", "the", "a")
    words = [
        word
        for k, word in enumerate(words)
        if len(words) == 1 or not (word in joining or (word == "de" and 0 < k < len(words) - 1))
    ]
    words = " ".join(_SHORTHAND.get(word, word) for word in words).split()
    may_be_cut = len(words) > 1 or "." in text
    read = [_parts(word) or (_abbreviated(word) if may_be_cut else None) for word in words]
    parts = [part for found in read for part in found or ()]
    axes = "".join(meaning for meaning, _ in parts if meaning in AXES)
    meanings = frozenset(meaning for meaning, _ in parts if meaning not in AXES) | {axes}
    return Wording(meanings - {""}, unit, sum(loose for _, loose in parts), None in read)


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[tuple[str, int], ...] | None:
    """A word, its plural, or several words with no space between them, as in UTMN and sigmaX."""
    if word in _WORDS:
        return (_WORDS[word],)
    if len(word) > 4 and (singular := re.sub("oes$", "ao", word).removesuffix("s")) in _WORDS:
        return ((_WORDS[singular][0], 1),)
    for cut in range(len(word) - 1, 0, -1):
        if word[:cut] in _WORDS and (rest := _parts(word[cut:])):
            parts, meaning = (_WORDS[word[:cut]], *rest), _WORDS[word[:cut]][0]
            is_repeated = meaning not in (*AXES, "") and meaning in dict(rest)  # “rede” is not re and de
            is_short = sum(name not in (*AXES, "") for name, _ in parts) <= MOST_GLUED
            is_firm = "control" in dict(parts) or all(name in _GLUED or not loose for name, loose in parts)
            if is_short and is_firm and not is_repeated:
                return parts
    return None


def _abbreviated(word: str) -> tuple[tuple[str, int], ...] | None:
    meanings = {meaning for whole, (meaning, _) in _WORDS.items() if whole.startswith(word)}
    return ((meanings.pop(), 1),) if len(word) >= SHORTEST_ABBREVIATION and len(meanings) == 1 else None
