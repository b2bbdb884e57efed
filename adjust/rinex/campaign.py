"""Sort a campaign's files by their content: observations, orbits, calibrations and control."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from adjust.base.arrays import Array
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, about
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.readers.files import read_files
from adjust.readers.foreign import SP3
from adjust.rinex import unpacking
from adjust.rinex.antennas import Calibrations
from adjust.rinex.headers import clock
from adjust.rinex.navigation import Orbits
from adjust.rinex.observations import Recording, read_recording
from adjust.rinex.occupations import Occupation, occupations_in
from adjust.rinex.setups import SetUp, mark_doubts, part_clashing, set_ups_of

MOST_RECORDINGS = 500
MOST_BYTES = 10e9
"""Of all the observation files together, unpacked."""


@dataclass
class Campaign:
    folder: Path
    """For the tables of measurements, and the engine's files."""
    recordings: list[Recording] = field(default_factory=list)
    orbits: Orbits = field(default_factory=Orbits)
    calibrations: Calibrations = field(default_factory=Calibrations)
    control_files: list[tuple[str, bytes]] = field(default_factory=list)
    control: Network | None = None
    setups: list[SetUp] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    _of_files: list[Notice] = field(default_factory=list)
    _screened: dict[str, tuple[list[Occupation], list[Notice]]] = field(default_factory=dict)
    _digests: set[bytes] = field(default_factory=set)
    _bytes: int = 0

    def warn(self, code: str, file: str, message: Message, reservation: str | None = None) -> None:
        self.notices.append(Notice(code, about(file, message), reservation))

    def known(self, to_hold: bool = False) -> dict[str, Array]:
        """The stations whose coordinates were given. Check points are not there `to_hold`."""
        if not self.control:
            return {}
        known, passed_over = self.control.known, ("approximate", "check" if to_hold else "")
        rows = zip(known.station, known.xyz, known.role, strict=True)
        return {self.control.names[station]: xyz for station, xyz, role in rows if role not in passed_over}

    def add(self, files: Iterable[tuple[str, bytes]]) -> None:
        """Read these, and list the set-ups anew. A bad file gets a warning, and does not cost the others."""
        self.notices = self._of_files
        for name, content in self._plain(files):
            try:
                self._take(name, content)
            except InputError as error:
                self._leave_out(name, error)
        if not self.recordings:
            none = Message("None of the files holds RINEX observations that can be read.")
            raise InputError(none, *(notice.message for notice in self.notices))
        self._list_set_ups()

    def _plain(self, files: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, bytes]]:
        """Each file once, unpacked."""
        for outer, packed in files:
            try:
                members = list(unpacking.unpacked(outer, packed))
            except InputError as error:
                self._leave_out(outer, error)
                continue
            for name, member in members:
                try:
                    content = unpacking.plain(name, member)
                except InputError as error:
                    self._leave_out(name, error)
                    continue
                if (digest := hashlib.sha256(content).digest()) not in self._digests:
                    self._digests.add(digest)
                    yield name, content

    def _leave_out(self, file: str, error: InputError) -> None:
        self.warn("file_left_out", file, error.faults[0].message)

    def _take(self, name: str, content: bytes) -> None:
        first_line = content[:100]
        if b"ANTEX VERSION" in first_line:
            self.calibrations.add(content)
        elif re.match(SP3.signature.encode(), first_line):
            self.orbits.add_precise(name, content)
        elif b"RINEX VERSION" not in first_line:
            self._take_control(name, content)
        elif first_line[20:21] != b"O":
            self.orbits.add(name, content)
            self._screened.clear()  # moves show only with the orbits
        else:
            self._take_observations(name, content)

    def _take_control(self, name: str, content: bytes) -> None:
        network = read_files([(name, content)], Options(), as_control=True)
        if network.baselines:
            raise InputError(
                Message("It holds baselines already. Adjust it together with the sheet that comes out.")
            )
        # The same name again is a corrected file.
        files = [*(file for file in self.control_files if file[0] != name), (name, content)]
        self.control = read_files(files, Options(), as_control=True) if len(files) > 1 else network
        self.control_files = files

    def _take_observations(self, name: str, content: bytes) -> None:
        if len(self.recordings) >= MOST_RECORDINGS or self._bytes + len(content) > MOST_BYTES:
            raise InputError(
                Message("There are too many observations for one run. Process a few days at a time.")
            )
        while any(recording.file == name for recording in self.recordings):  # one name in two folders
            name += "+"
        recording = read_recording(name, content, self.folder / f"{len(self.recordings)}.npy")
        self.recordings.append(recording)
        self._bytes += len(content)
        if recording.is_cut:
            cut = Message(
                "The file is cut short. Its epochs up to {time} were used.", time=clock(recording.times[-1])
            )
            self.warn("cut_file", name, cut)
        if recording.damaged:
            damaged = Message("Damaged epochs were left out: {count}.", count=recording.damaged)
            self.warn("damaged_epochs", name, damaged)

    def _list_set_ups(self) -> None:
        new = [recording for recording in self.recordings if recording.file not in self._screened]
        with ThreadPoolExecutor(2) as pool:
            found = pool.map(lambda recording: occupations_in(recording, self.orbits), new)
            self._screened |= dict(zip((recording.file for recording in new), found, strict=True))
        self.setups = [
            setup for occupations, _ in self._screened.values() for setup in set_ups_of(occupations)
        ]
        self.notices = self._of_files + [
            notice for _, notices in self._screened.values() for notice in notices
        ]
        self.setups.sort(key=lambda setup: (setup.start, setup.file))
        part_clashing(self.setups)
        mark_doubts(self.setups, self.calibrations)


def gather(files: Iterable[tuple[str, bytes]], folder: Path) -> Campaign:
    campaign = Campaign(folder)
    campaign.add(files)
    return campaign
