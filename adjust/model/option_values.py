"""Turn what a user typed, or a program passed, into an option's value, and back into text."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from adjust.base.messages import Message


class Unacceptable(ValueError):
    """Carries what the option expects instead."""

    def __init__(self, expected: Message) -> None:
        self.expected = expected


Parser = Callable[[Any], Any]
LONGEST_LINE = 200
TALLEST_TRIPOD = 15.0
"""Metres. More is a height in centimetres, or a slipped decimal mark."""
INVISIBLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff\ud800-\udfff]")
"""No name holds these, and XML, and so a workbook, cannot."""


def require_visible(value: Any) -> None:
    for part in value if isinstance(value, list | tuple) else [value]:
        if isinstance(part, str) and INVISIBLE.search(part):
            raise Unacceptable(Message("text without control characters"))


def number(low: float, high: float, *words: str) -> Parser:
    def parse(value: Any) -> float | str:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        try:
            parsed = float(value.replace(",", ".") if isinstance(value, str) else value)
        except (TypeError, ValueError):
            parsed = math.nan
        if low <= parsed <= high:
            return parsed
        expected = Message("a number from {low} to {high}", low=low, high=high)
        raise Unacceptable(Message("{first}, or {words}", first=expected, words=words) if words else expected)

    return parse


def whole(low: int, high: int) -> Parser:
    def parse(value: Any) -> int:
        if re.fullmatch(r"\d{1,9}", str(value).strip()) and low <= int(value) <= high:
            return int(value)
        raise Unacceptable(Message("a whole number from {low} to {high}", low=low, high=high))

    return parse


def one_of(choices: Iterable[str]) -> Parser:
    def parse(value: Any) -> str:
        if str(value).strip().lower() in choices:
            return str(value).strip().lower()
        raise Unacceptable(Message("one of {choices}", choices=list(choices)))

    return parse


def switch(value: Any) -> bool:
    return one_of(("true", "false", "on", "off", "yes", "no", "1", "0"))(value) in ("true", "on", "yes", "1")


def text(value: Any) -> str:
    return str(value).strip()


def line(value: Any) -> str:
    if len(str(value)) > LONGEST_LINE:
        raise Unacceptable(Message("at most {count} characters", count=LONGEST_LINE))
    return " ".join(str(value).split())


def utm_zone(value: Any) -> str:
    if match := re.fullmatch(r"0?([1-9]|[1-5][0-9]|60) ?([NS])", text(value).upper()):
        return match[1] + match[2]
    raise Unacceptable(Message("a zone and its hemisphere, such as 22S"))


def items(value: Any) -> tuple[str, ...]:
    """A comma-separated list. An item that holds a comma goes in double quotes."""
    if not isinstance(value, str):
        return tuple(str(item) for item in value)
    try:
        return tuple(item.strip() for item in next(csv.reader([value], skipinitialspace=True)))
    except csv.Error:
        raise Unacceptable(Message("a list separated by commas, on one line")) from None


def names(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for name in items(value) if name))


def _numbers(value: Any, expected: Message) -> tuple[int, ...]:
    listed = value if isinstance(value, Iterable) else [value]
    words = re.split(r"[,;\s]+", value) if isinstance(value, str) else [str(item) for item in listed]
    if not all(re.fullmatch(r"\d{0,9}", word) for word in words):
        raise Unacceptable(expected)
    return tuple(sorted({int(word) for word in words if word}))


def baseline_numbers(value: Any) -> tuple[int, ...]:
    return _numbers(value, Message("baseline numbers separated by commas, such as 3,10"))


def measurement_numbers(value: Any) -> tuple[int, ...]:
    return _numbers(value, Message("measurement numbers separated by commas, such as 3,10"))


def step_numbers(value: Any) -> tuple[int, ...]:
    return _numbers(value, Message("step numbers separated by commas, such as 2,4"))


class Relabel(NamedTuple):
    number: int
    side: str
    name: str

    def __str__(self) -> str:
        return f"{self.number}:{self.side}:{self.name}"


def relabels(value: Any) -> tuple[Relabel, ...]:
    found = [re.fullmatch(r"(\d{1,9}):(from|to):(.+)", item, re.DOTALL) for item in names(value)]
    if not all(found):
        raise Unacceptable(Message("entries such as 9:to:P4 or 3:from:UFPR, separated by commas"))
    return tuple(Relabel(int(match[1]), match[2], match[3]) for match in found if match)


def renamings(value: Any) -> tuple[str, ...]:
    """Each stays whole: a name may hold a colon, so only the files can tell where it splits."""
    if isinstance(value, Mapping):
        value = [f"{old}:{new}" for old, new in value.items()]
    if not all(re.fullmatch(r"\S.*:\s*\S.*", entry) for entry in names(value)):
        raise Unacceptable(Message("entries such as rover:P4, separated by commas"))
    return names(value)


class GroupScale(NamedTuple):
    group: str
    factor: float

    def __str__(self) -> str:
        return f"{self.group}:{as_text(self.factor)}"


def group_scales(value: Any) -> tuple[GroupScale, ...]:
    if isinstance(value, Mapping):
        value = [f"{group}:{factor}" for group, factor in value.items()]
    entries = [item.rpartition(":") for item in names(value)]
    groups = [group.strip() for group, _, _ in entries]
    if not all(groups) or len(set(groups)) < len(groups):
        raise Unacceptable(Message("each group once with its factor, such as RTK:100,static:1.5"))
    factors = [float(number(1e-12, 1e12)(factor)) for _, _, factor in entries]
    return tuple(map(GroupScale, groups, factors))


class BaseHeight(NamedTuple):
    base: str
    height: float

    def __str__(self) -> str:
        return f"{self.base}:{as_text(self.height)}"


def base_heights(value: Any) -> float | tuple[BaseHeight, ...]:
    """One number, or one for each base. A decimal comma must not part two entries."""
    if isinstance(value, Mapping):
        value = [f"{base}:{height}" for base, height in value.items()]
    if isinstance(value, str):
        value = re.sub(r"(:\s*\d+),(\d+\s*(?:,|$))", r"\1.\2", value)
    height = number(0.0, TALLEST_TRIPOD)
    if not isinstance(value, list | tuple) and ":" not in str(value):
        return float(height(value))
    entries = [item.rpartition(":") for item in names(value)]
    if not all(base.strip() for base, _, _ in entries):
        raise Unacceptable(Message("a height in metres, or one for each base, such as BASE1:1.934,BASE2:1.5"))
    return tuple(BaseHeight(base.strip(), float(height(text))) for base, _, text in entries)


def vertices(value: Any) -> tuple[str, ...]:
    """In order, and with any name that is typed twice. A column that was pasted has one on each line."""
    lines = value.splitlines() if isinstance(value, str) else [value]
    return tuple(name for line in lines if line for name in items(line) if name)


def displacement(value: Any) -> tuple[str, float, float, float]:
    parts = items(value)
    if len(parts) != 4:
        raise Unacceptable(Message("a name, then east, north and up in metres, such as UNI,0.1,0,0"))
    east, north, up = (number(-1e4, 1e4)(part) for part in parts[1:])
    return parts[0], east, north, up


def as_text(value: Any) -> str:
    """Write a value so that its parser reads the same back."""
    if isinstance(value, bool):
        return "1" if value else "0"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, tuple):
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(as_text(i) if isinstance(i, float) else i for i in value)
        return line.getvalue()
    return "" if value is None else str(value)
