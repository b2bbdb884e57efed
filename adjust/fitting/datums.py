"""The ways to tie a network to the Earth. Baselines give its shape; a datum gives its position."""

from dataclasses import dataclass

import numpy as np

from adjust.base.arrays import Array, Index, Mask, first_of_each
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice
from adjust.core import datum as transforms
from adjust.core.solution import Solution
from adjust.fitting.stations import Stations
from adjust.model.options import Options, field_of


@dataclass(frozen=True)
class Placement:
    """A solution in its datum."""

    solved_xyz: Array
    """Where least squares puts the stations."""
    xyz: Array
    """As reported: after control is restored, or a Helmert transformation applied."""
    constraints: transforms.InnerConstraints | None = None
    """Carries the solver's cofactors into the datum."""
    restoring: transforms.Reproducing | None = None
    helmert: transforms.Helmert | None = None

    def cofactors(self, first: Index, second: Index, blocks: Array) -> Array:
        return self.constraints.apply(first, second, blocks) if self.constraints else blocks

    def reported(self, first: Index, second: Index, covariances: Array) -> Array:
        change = self.restoring or self.helmert
        return change.apply(first, second, covariances) if change else covariances


class Datum:
    """The interface, and the default: control with sigmas is weighted, and the rest is fixed."""

    name = "given"
    free = False
    needs_control = True
    follows_from_roles = True
    """Whether a sheet's roles and sigmas are enough to get this datum again."""

    def keeps(self, control: Index, part: Index) -> Index:
        """The control that takes part. The rest becomes check points."""
        return control

    def roles(self, has_sigmas: Mask) -> Array:
        return np.where(has_sigmas, "weighted", "fixed")

    def check(self, stations: Stations) -> list[Notice]:
        """Refuse control that cannot give this datum, and warn of what it does only in part."""
        return []

    def anchors(self, stations: Stations) -> Array:
        """The positions that the walk along the baselines starts from; NaN at the other stations."""
        positions = np.full((len(stations.names), 3), np.nan)
        positions[stations.control] = stations.known_xyz[stations.control]
        return positions

    def held(self, stations: Stations) -> Mask:
        """The stations that the solver keeps where they start."""
        return stations.role == "fixed"

    def centred(self, stations: Stations, xyz: Array) -> Array:
        """Move the network to where this datum has it."""
        return xyz

    def place(
        self, stations: Stations, solution: Solution, covariance_scale: float, options: Options
    ) -> Placement:
        xyz = solution.xyz[: len(stations.names)]
        return Placement(xyz, xyz)


class Fixed(Datum):
    """All the control is held, whatever its sigmas."""

    name = "fixed"

    def roles(self, has_sigmas: Mask) -> Array:
        return np.full(len(has_sigmas), "fixed")


class Minimal(Fixed):
    """One station of each part is held, so nothing strains the baselines."""

    name = "minimal"

    def keeps(self, control: Index, part: Index) -> Index:
        return control[np.sort(first_of_each(part[control]))]


class Weighted(Datum):
    """The control's coordinates are observations too."""

    name = "weighted"

    def check(self, stations: Stations) -> list[Notice]:
        fixed = stations.control[stations.role[stations.control] == "fixed"]
        if len(fixed) == len(stations.control) and not stations.has_weighted_control:
            raise InputError(
                Message(
                    "Weighted control needs sigmas, and these stations have none: {names}. Fill in the "
                    "columns control_sx, control_sy and control_sz, or give one for all in {field}.",
                    field=field_of("control_sigma"),
                    names=stations.named(fixed),
                )
            )
        mixed = Message(
            "These control stations have no sigmas, so they were held fixed: {names}.",
            names=stations.named(fixed),
        )
        return [Notice("control_without_sigmas", mixed)] if len(fixed) else []


class Reproducing(Weighted):
    """As weighted; then the control gets back its published coordinates and covariance (Schaffrin)."""

    name = "reproducing"
    follows_from_roles = False

    def place(
        self, stations: Stations, solution: Solution, covariance_scale: float, options: Options
    ) -> Placement:
        geocentre = len(stations.names)
        solved = solution.xyz[:geocentre]
        restored = solved.copy()
        restored[stations.control] = stations.known_xyz[stations.control]
        positions = solution.observations.subset(np.flatnonzero(solution.observations.start == geocentre))
        restoring = transforms.Reproducing(positions, len(stations.names), covariance_scale)
        return Placement(solved, restored, restoring=restoring)


class Free(Datum):
    """No station is held. Each part is solved from any one of its stations, and then centred."""

    name = "free"
    free = True
    needs_control = False
    follows_from_roles = False

    def roles(self, has_sigmas: Mask) -> Array:
        return np.full(len(has_sigmas), "reference")

    def anchors(self, stations: Stations) -> Array:
        positions = np.full((len(stations.names), 3), np.nan)
        positions[self.held(stations)] = 0
        return positions

    def held(self, stations: Stations) -> Mask:
        return np.isin(np.arange(len(stations.names)), first_of_each(stations.part))

    def centred(self, stations: Stations, xyz: Array) -> Array:
        """Centre each part on the most trusted known coordinates that it has, or else on zero."""
        known = np.isfinite(stations.known_xyz[:, 0])
        most_trusted_first = [
            stations.role == "reference",
            (stations.role == "check") & ~stations.orthometric,
            (stations.role == "check") | (known & ~stations.orthometric),
            known,
        ]
        trust = np.select(most_trusted_first, [4, 3, 2, 1], 0)
        best = np.zeros(stations.parts, int)
        np.maximum.at(best, stations.part, trust)
        counted = trust == best[stations.part]
        return transforms.centred_on(xyz, stations.part, np.nan_to_num(stations.known_xyz), counted)

    def place(
        self, stations: Stations, solution: Solution, covariance_scale: float, options: Options
    ) -> Placement:
        xyz = self.centred(stations, solution.xyz[: len(stations.names)])
        return Placement(xyz, xyz, transforms.InnerConstraints(solution, stations.part))


class Helmert(Free):
    """As free; then the network is shifted, turned and scaled onto the control."""

    name = "helmert"
    needs_control = True

    def check(self, stations: Stations) -> list[Notice]:
        names = stations.named(stations.control)
        if stations.parts > 1:
            raise InputError(
                Message("A Helmert transformation needs one connected network. Adjust each part on its own.")
            )
        if len(names) < 3:
            raise InputError(
                Message(
                    "A Helmert transformation needs at least three control stations, and there are only "
                    "these: {names}. Add control, or choose another datum.",
                    names=names,
                )
            )
        if transforms.collinear(stations.known_xyz[stations.control]):
            raise InputError(
                Message(
                    "The control stations {names} are collinear, so the rotation about their line cannot be "
                    "found. Add control off that line, or choose another datum.",
                    names=names,
                )
            )
        return []

    def place(
        self, stations: Stations, solution: Solution, covariance_scale: float, options: Options
    ) -> Placement:
        free = super().place(stations, solution, covariance_scale, options)
        helmert = transforms.Helmert.fit(
            free.xyz, stations.control, stations.known_xyz[stations.control], options.control_error_mm / 1e3
        )
        return Placement(free.xyz, helmert.xyz, free.constraints, helmert=helmert)


_BY_NAME = {kind.name: kind() for kind in (Datum, Fixed, Minimal, Weighted, Reproducing, Free, Helmert)}


def choose_datum(name: str, has_control: bool) -> tuple[Datum, list[Notice]]:
    if has_control or name != Datum.name:
        return _BY_NAME[name], []
    free = Message(
        "There is no control, so the network was adjusted free. Its shape is right, but its position "
        "is only approximate. Add control, or name a station to hold."
    )
    return Free(), [Notice("no_control", free)]


def part_notices(datum: Datum, stations: Stations) -> list[Notice]:
    several = Message(
        "The network has {count} unconnected parts. Each was placed on its own.", count=stations.parts
    )
    return [Notice("several_parts", several)] if datum.free and stations.parts > 1 else []
