"""The words with which a sheet marks a row: held or free, fixed or float, in use or not."""

import re

from adjust.model.known import HEIGHT, PLAN
from adjust.readers.sheets.vocabulary import plain

_ROLE_WORDS = {
    "control": "control controle fixed fixo fixa weighted ponderado ponderada held known conhecido conhecida "
    "injuncao injuncionado absolute absoluta base referencia reference apoio 3d planialtimetrico "
    "planialtimetrica",
    "check": "check verificacao checagem",
    "approximate": "approximate aproximado aproximada new novo nova free livre unknown desconhecido "
    "desconhecida incognita rover determinar ajustar ajustada",
}
_ROLES = {word: role for role, words in _ROLE_WORDS.items() for word in words.split()}
_ANSWERS = {
    **dict.fromkeys(["yes", "y", "sim", "s", "x", "1", "true", "verdadeiro"], "control"),
    **dict.fromkeys(["no", "n", "nao", "0", "false", "falso", "-", "none", "nenhuma"], "approximate"),
}
_INITIALS = {"f": "control", "l": "approximate", "ccc": "control", "fff": "approximate"}
"""Of Fixo and Livre, and as DynAdjust has them."""
_BESIDE_A_ROLE = {"ponto", "point", "estacao", "station", "marco", "vertice", "coordenada", "de", "a", "to"}
_AXES = {
    PLAN: {"plan", "planta", "horizontal", "hz", "2d", "planimetrico", "planimetrica", "planimetria", "ccf"},
    HEIGHT: {
        "height",
        "altura",
        "altitude",
        "vertical",
        "1d",
        "altimetrico",
        "altimetrica",
        "altimetria",
        "ffc",
    },
}
_ONLY = {"in", "em", "na", "only", "so", "somente", "apenas"}
ROUGH = re.compile(
    r"(?i)\b(livre|free|ap+roxima|approx|provis[óo]ri|prelimin|float|flutuante|aut[oô]nom|nav[ei]ga"
    r"|de m[ãa]o|hand-?held|google)"
)
"""Anywhere in a remark on a control station."""
_PLAINLY_HELD = re.compile(r"(?i)fix|held|control|injun")
NOT_FIXED = re.compile(r"(?i)float|flut|\bcod|cód|dgps|dgnss|aut[oô]n|single|partial|parcial|(not|não) fix")
FROM_CODE = re.compile(r"(?i)\bcod|cód|dgps|dgnss|aut[oô]n|single")
NOT_IN_USE = re.compile(
    r"(?i)\b(disabled|desa(tiv|bilit)ad|inativ|inactive|reje[ci]t|exclu[dí]|ignor|descart|discard|reprovad"
    r"|fail|falh|destr[ou]|danific|damaged|abalad|n[ãa]o (us|util)|not used|unused|do not use)"
)


def axes_of(cell: str) -> str:
    """`PLAN` or `HEIGHT` if the role says that only that is held, as in Fixo em planta. Otherwise empty."""
    words = set(re.findall(r"\w+", plain(cell))) - _BESIDE_A_ROLE - _ONLY
    words = {word for word in words if _ROLES.get(word) in (None, "approximate")}
    return next((axes for axes, own in _AXES.items() if words and words <= own), "")


def role_of(cell: str) -> str | None:
    return _named_role(cell) or _ANSWERS.get(plain(cell)) or _INITIALS.get(plain(cell))


def _named_role(cell: str) -> str | None:
    """One word, or a few such as Ponto fixo."""
    words = re.findall(r"\w+", plain(cell))
    roles = {_ROLES[word] for word in words if word in _ROLES}
    if axes_of(cell):
        return roles.pop() if roles else "control"
    if len(roles) != 1 or set(words) - _ROLES.keys() - _BESIDE_A_ROLE:
        return None
    return roles.pop()


def _is_adjusted(cell: str) -> bool:
    """Beside Fixa, as in our own tables, this marks a new station. Alone, it is said of published control."""
    return "ajustada" in plain(cell)


def are_roles(cells: list[str], is_question: bool, blank_tells: bool) -> bool:
    """Yes and no are roles only under a heading that asks. Fixo alone may be of the ambiguities."""
    typed = set(map(plain, cells))
    by_initials = typed == {"f", "l"} or (len(typed) > 1 and typed <= {"ccc", "fff", "ccf", "ffc"})
    roles = {role_of(cell) if is_question or by_initials else _named_role(cell) for cell in set(cells)}
    if roles == {"approximate"} and any(map(_is_adjusted, cells)):
        return False
    if roles == {"control"} and any(map(axes_of, cells)):
        return len(typed) > 1 or is_question
    if roles == {"control"}:  # then the blank rows would be the free ones, so the word must be plain
        return blank_tells and (is_question or all(_PLAINLY_HELD.search(cell) for cell in cells))
    return None not in roles


def are_solutions(cells: list[str]) -> bool:
    unfixed = [cell for cell in cells if "fix" not in cell.lower() or NOT_FIXED.search(cell)]
    return bool(unfixed) and all(len(cell) < 20 and NOT_FIXED.search(cell) for cell in unfixed)


def is_against_holding(cell: str) -> bool:
    """Other than as a float solution, which is weighted."""
    is_rough = ROUGH.search(cell) and not NOT_FIXED.search(cell)
    return bool(is_rough) or (
        cell.strip().isalpha() and role_of(cell) == "approximate" and not _is_adjusted(cell)
    )


def holds_only_some(values: list[str]) -> bool:
    """Whether, of these distinct values, one calls a station held and another does not."""
    return {_named_role(value) == "control" for value in values} == {True, False}


def are_mixed_answers(cells: list[str]) -> bool:
    """Whether a column says yes of some rows and no of others."""
    answers = {_ANSWERS.get(word) or _ROLES.get(word) for word in map(plain, cells) if not word.isdigit()}
    return {"control", "approximate"} <= answers


def rule_some_out(cells: list[str]) -> bool:
    """Whether a column says no of some rows, or calls any unfit for use."""
    return are_mixed_answers(cells) or any(map(NOT_IN_USE.search, cells))
