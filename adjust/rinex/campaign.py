"""Sort a campaign's files by their content: observations, orbits, calibrations and control."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, about
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.readers.files import read_files
from adjust.rinex import unpacking
from adjust.rinex.antennas import Calibrations
from adjust.rinex.navigation import Orbits
from adjust.rinex.observations import clock, read_recording
from adjust.rinex.setups import SetUp, mark_doubts, part_clashing

MOST_RECORDINGS = 500
MOST_BYTES = 10e9
"""Of all the plain copies together."""


@dataclass
class Campaign:
    folder: Path
    """For the plain copies."""
    setups: list[SetUp] = field(default_factory=list)
    orbits: Orbits = field(default_factory=Orbits)
    calibrations: Calibrations = field(default_factory=Calibrations)
    control_files: list[tuple[str, bytes]] = field(default_factory=list)
    control: Network | None = None
    notices: list[Notice] = field(default_factory=list)

    def warn(self, code: str, file: str, message: Message) -> None:
        self.notices.append(Notice(code, about(file, message)))

    def left_out(self, error: InputError, file: str) -> None:
        self.warn("file_left_out", file, error.faults[0].message)


def gather(files: Iterable[tuple[str, bytes]], folder: Path) -> Campaign:
    """A bad file gets a warning, and does not cost the others."""
    campaign, seen = Campaign(folder), set()
    for outer, packed in files:
        try:
            members = list(unpacking.unpacked(outer, packed))
        except InputError as error:
            campaign.left_out(error, outer)
            continue
        for name, content in members:
            try:
                content = unpacking.plain(name, content)
                if (digest := hashlib.sha256(content).digest()) not in seen:
                    seen.add(digest)
                    _take(campaign, name, content)
            except InputError as error:
                campaign.left_out(error, name)
    if not campaign.setups:
        none = Message("None of the files holds RINEX observations that can be read.")
        raise InputError(none, *(notice.message for notice in campaign.notices))
    campaign.setups.sort(key=lambda setup: (setup.start, setup.file))
    part_clashing(campaign.setups)
    mark_doubts(campaign.setups, campaign.calibrations)
    if campaign.control_files:
        campaign.control = read_files(campaign.control_files, Options(), as_control=True)
    return campaign


def _take(campaign: Campaign, name: str, content: bytes) -> None:
    first_line = content[:100]
    if b"ANTEX VERSION" in first_line:
        campaign.calibrations.add(content)
    elif b"RINEX VERSION" not in first_line:
        _take_control(campaign, name, content)
    elif first_line[20:21] != b"O":
        campaign.orbits.add(name, content)
    else:
        held = sum(setup.recordings[0].offsets[-1] for setup in campaign.setups)
        if len(campaign.setups) >= MOST_RECORDINGS or held + len(content) > MOST_BYTES:
            raise InputError(
                Message("There are too many observations for one run. Process a few days at a time.")
            )
        while any(setup.file == name for setup in campaign.setups):  # one name in two folders
            name += "+"
        recording = read_recording(name, content, campaign.folder / f"{len(campaign.setups)}.obs")
        campaign.setups.append(SetUp.of(recording))
        if recording.is_cut:
            cut = Message(
                "The file is cut short. Its epochs up to {time} were used.", time=clock(recording.times[-1])
            )
            campaign.warn("cut_file", name, cut)


def _take_control(campaign: Campaign, name: str, content: bytes) -> None:
    if read_files([(name, content)], Options(), as_control=True).baselines:
        raise InputError(
            Message("It holds baselines already. Adjust it together with the sheet that comes out.")
        )
    campaign.control_files.append((name, content))
