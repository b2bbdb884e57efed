"""Bring control that is published in several frames, or at several epochs, to one."""

from dataclasses import replace

import numpy as np

from adjust.base.arrays import Array, Index, lengths
from adjust.base.errors import InputError
from adjust.base.messages import Message, Notice, distance
from adjust.fitting.frame_choice import Frame, named_frame
from adjust.geodesy import frames, sirgas
from adjust.model.known import StatedFrame
from adjust.model.network import Network
from adjust.model.options import Options

WORST_OPERATION = 0.1
"""Metres. Control that went through a worse one would bend the network."""
_LEGAL = named_frame(sirgas.NAME, "file", sirgas.EPOCH)


def in_one_frame(network: Network, options: Options, control: Index) -> tuple[Network, list[Notice]]:
    """`control` holds rows of `network.known`. Check points are converted too, if they can be."""
    known = network.known
    if not any(known.frames) or not len(control):
        return network, []
    published = np.r_[control, np.setdiff1d(np.flatnonzero(known.role != "approximate"), control)]
    groups: dict[StatedFrame, list[int]] = {}
    for row in published.tolist():
        if stated := known.frames[row]:
            groups.setdefault(stated, []).append(row)
    if not groups:
        return network, []
    target = _target(network, options, control, list(groups))
    xyz, covariances, geodetic = known.xyz.copy(), known.covariances.copy(), known.geodetic.copy()
    labels, notices = list(known.frames), []
    for stated, rows in groups.items():
        source = named_frame(stated.name, stated.source, stated.epoch or options.epoch)
        if _same(source, target):
            continue
        names = [network.names[station] for station in known.station[rows]]
        before = known.xyz_on(source.ellipsoid)[rows]
        if not (moved := _converted(before, source, target)):
            # With one frame in the files, the option says they are mistaken. `choose_frame` reports it.
            if options.frame and len(groups) == 1 and stated.source != "option":
                continue
            apart = _cannot(names, source, target)
            if np.isin(rows, control).any() and options.datum != "free":
                raise InputError(apart)
            notices.append(Notice("mixed_frames", apart))
            continue
        xyz[rows], sigma, geodetic[rows] = *moved, np.nan
        if sigma:
            covariances[rows] = np.nan_to_num(covariances[rows]) + sigma**2 * np.eye(3)
        for row in rows:
            labels[row] = StatedFrame(target.name, target.epoch, stated.source)
        converted = Message(
            "{names}: brought from {source} to {target}, a move of {shift} that adds {sigma} of uncertainty.",
            names=names,
            source=source.label,
            target=target.label,
            shift=distance(float(lengths(moved[0] - before).max())),
            sigma=distance(sigma),
        )
        notices.append(Notice("epoch_reduced", converted))
    zone = np.where(np.isnan(geodetic[:, 0]), 0, known.zone)
    known = replace(
        known, xyz=xyz, covariances=covariances, geodetic=geodetic, frames=tuple(labels), zone=zone
    )
    return replace(network, known=known), notices


def _target(network: Network, options: Options, control: Index, stated: list[StatedFrame]) -> Frame:
    """The option's frame; else SIRGAS 2000 for a mixture in Brazil; else a frame that does not move."""
    known = network.known
    named = [named_frame(frame.name, frame.source, frame.epoch) for frame in stated]
    if options.frame:
        asked = named_frame(frames.frame_name(options.frame), "option", options.epoch)
        return asked if asked.epoch else asked._replace(epoch=named[0].epoch)
    unlabelled = any(known.frames[row] is None for row in control.tolist())
    mixed = unlabelled or not all(_same(frame, named[0]) for frame in named)
    in_reach = all(frame.name == sirgas.NAME or sirgas.itrf_code(frame.name) for frame in named)
    if mixed and in_reach and sirgas.on_stable_plate(known.xyz[control]):
        return _LEGAL
    return next((frame for frame in named if not sirgas.itrf_code(frame.name)), named[0])


def _same(a: Frame, b: Frame) -> bool:
    if (sirgas.itrf_code(a.name) or frames.squeezed(a.name)) != (
        sirgas.itrf_code(b.name) or frames.squeezed(b.name)
    ):
        return False
    moves = a.name == sirgas.NAME or sirgas.itrf_code(a.name)
    return not moves or _same_epoch(a, b)


def _same_epoch(a: Frame, b: Frame) -> bool:
    return a.epoch is None or b.epoch is None or abs(a.epoch - b.epoch) <= frames.SAME_EPOCH


def _converted(xyz: Array, source: Frame, target: Frame) -> tuple[Array, float] | None:
    """The coordinates in the target, and the sigma that this adds. None if there is no sound way."""
    if _same(target, _LEGAL) and frames.needs_reduction(source.name, source.epoch):
        if source.epoch is None or not sirgas.on_stable_plate(xyz):
            return None
        return sirgas.reduced(xyz, source.name, source.epoch), sirgas.reduction_sigma(source.epoch)
    needs_velocities = sirgas.itrf_code(target.name) and not _same_epoch(source, target)
    if not (source.code and target.code) or needs_velocities or sirgas.NAME in (source.name, target.name):
        return None
    try:
        moved, accuracy = frames.geocentric_in(xyz, source.code, target.code, source.epoch or target.epoch)
    except InputError:
        return None
    return (moved, accuracy) if accuracy is not None and accuracy <= WORST_OPERATION else None


def _cannot(names: list[str], source: Frame, target: Frame) -> Message:
    return Message(
        "The known stations are in more than one frame or epoch: {names} in {source}, and the result in "
        "{target}. There is no way between the two that is good enough here. Transform them first, or keep "
        "to control in one frame.",
        names=names,
        source=source.label,
        target=target.label,
    )
