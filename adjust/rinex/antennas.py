"""Receiver antenna calibrations, from an ANTEX file."""

import re

_ANTENNA = re.compile(rb"(?m)^ +START OF ANTENNA.*\n(?:.*\n)*?.*END OF ANTENNA.*\n?")
_ON_L2 = re.compile(rb"(?ms)^   G02 +START OF FREQUENCY.*?END OF FREQUENCY[^\n]*\n")
_NO_NAME = re.compile(r"(UNKNOWN(_EXT|_INT)?|UNKN?|NONE|NA|N/A|DEFAULT|DESCONHECIDA|0*)")


def antenna_name(text: str) -> str:
    """The type and the radome, as IGS writes them but for the spaces. Empty if the text names none."""
    model, *radome = text.upper().split() or [""]
    is_blank = _NO_NAME.fullmatch(model.strip("-_.?*<>"))
    return "" if is_blank else " ".join([model, *(radome or ["NONE"])])


class Calibrations:
    def __init__(self) -> None:
        self._header = b""
        self._entries: dict[str, bytes] = {}

    def add(self, content: bytes) -> None:
        self._header = content[: content.find(b"END OF HEADER")] + b"END OF HEADER\n"
        for entry in _ANTENNA.finditer(content):
            if kind := re.search(
                rb"(?m)^(.{20}) {20}.{20}TYPE / SERIAL NO", entry[0]
            ):  # with no serial number
                self._entries.setdefault(antenna_name(kind[1].decode("latin-1")), entry[0])

    def of(self, antenna: str) -> bytes | None:
        """IGS gives an uncalibrated radome the calibration of the bare antenna."""
        return (
            (self._entries.get(antenna) or self._entries.get(antenna.partition(" ")[0] + " NONE"))
            if antenna
            else None
        )

    def for_pair(self, rover: str, base: str) -> bytes | None:
        """A file of these two, called ROVER and BASE. None unless both are there: one alone does harm."""
        entries = []
        for role, antenna in ((b"ROVER", rover), (b"BASE", base)):
            if not (entry := self.of(antenna)):
                return None
            if b"   G05 " not in entry:  # RTKLIB would put L5's phase centre at the antenna's base
                entry = _ON_L2.sub(lambda found: found[0] + found[0].replace(b"   G02", b"   G05"), entry)
            entries.append(re.sub(rb"(?m)^.{60}(?=TYPE / SERIAL NO)", role.ljust(60), entry).rstrip() + b"\n")
        return self._header + b"".join(entries)
