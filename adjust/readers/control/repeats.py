"""Several positions of one mark: combine them and test them against each other, or say what was left."""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.errors import InputError
from adjust.base.messages import UNRESOLVED, UNUSED, Message, Notice, distance
from adjust.core.distributions import chi2_critical
from adjust.geodesy import moving, sirgas
from adjust.geodesy.coordinates import on_earth, to_geodetic
from adjust.geodesy.frames import LEGAL, Frame, Positions, named_frame
from adjust.model.known import Mark, StatedFrame
from adjust.readers.batch import Batch
from adjust.readers.control import common

FALSE_ALARMS = 0.001
"""As for one baseline."""
NEGLIGIBLE = 0.01
"""Metres: a position that was not used, and is this near, would change nothing."""


class Result(NamedTuple):
    batch: Batch
    mark: Mark

    @property
    def variance(self) -> float:
        return np.inf if self.mark.covariance is None else float(np.trace(self.mark.covariance))

    @property
    def stands_alone(self) -> bool:
        """A station of a SINEX solution is correlated with the others, so it cannot be averaged."""
        return self.batch.published is not None and self.batch.published.joint is None


def combined(results: list[Result]) -> Mark | None:
    """Their weighted mean, in place of the first. None if they cannot be brought together."""
    if not all(result.stands_alone for result in results):
        return None
    (batch, best), files = results[0], [result.batch.file for result in results]
    try:
        frame, xyz, covariances = _in_one_frame([result.mark for result in results])
    except InputError:
        return None
    weights = np.linalg.inv(covariances)
    covariance = np.linalg.inv(weights.sum(axis=0))
    mean = xyz[0] + covariance @ np.einsum("kij,kj->i", weights, xyz - xyz[0])
    misfit, dof = float(np.einsum("ki,kij,kj->", xyz - mean, weights, xyz - mean)), 3 * len(xyz) - 3
    # The floor stands for errors of the frame, which every result shares.
    floor = min(result.batch.published.floor for result in results if result.batch.published)
    covariance = common.floored(common.axes_at(batch, best.name, mean), covariance, common.Floor(*floor))
    apart = distance(float(lengths(xyz[:, None] - xyz).max()))
    doubts = [doubt for result in results for doubt in result.mark.doubts]
    if misfit > chi2_critical(FALSE_ALARMS, dof):
        covariance = covariance * misfit / dof
        discord = Message(
            "Its positions in {files} are {apart} apart, far more than their sigmas allow. Check the antenna "
            "heights and the names, and leave out the wrong one.",
            files=files,
            apart=apart,
        )
        doubts.append(Notice("results_disagree", discord, UNRESOLVED))
    else:
        averaged = Message(
            "“{name}” is in {files}, at positions {apart} apart. They agree within their sigmas, and their "
            "weighted mean was used.",
            name=best.name,
            files=files,
            apart=apart,
        )
        batch.notices.append(Notice("control_repeated", averaged))
    return best._replace(
        xyz=mean,
        covariance=covariance,
        frame=StatedFrame(frame.name, frame.epoch, frame.source),
        doubts=tuple(doubts),
        also=best.also and (best.also[0], best.also[1] + mean - xyz[0]),
    )


def report_unused(unused: Result, used: Result) -> None:
    try:
        xyz = _in_one_frame([used.mark, unused.mark])[1]
    except InputError:
        xyz = np.array([used.mark.xyz, unused.mark.xyz])
    apart = float(lengths(xyz[1] - xyz[0]))
    twice = Message(
        "“{name}” is also in {file}, {apart} away. That one was used.",
        name=used.mark.name,
        file=used.batch.file,
        apart=distance(apart),
    )
    unused.batch.warn("control_repeated", twice, UNUSED if apart > NEGLIGIBLE else None)


def _in_one_frame(marks: list[Mark]) -> tuple[Frame, Array, Array]:
    frames = [_frame_of(mark, marks[-1]) for mark in marks]
    target = moving.meeting_frame(frames, marks[0].xyz[None])
    xyz, covariances = [], []
    for mark, frame in zip(marks, frames, strict=True):
        move = moving.as_control(Positions(mark.xyz[None], frame), target)
        xyz.append(move.positions.xyz[0])
        own = np.zeros((3, 3)) if mark.covariance is None else mark.covariance
        covariances.append(own + (move.sigma or 0.0) ** 2 * np.eye(3))
    return target, np.array(xyz), np.array(covariances)


def _frame_of(mark: Mark, published: Mark) -> Frame:
    """A sheet may name none."""
    if mark.frame and mark.frame.name:
        return named_frame(mark.frame.name, mark.frame.source, mark.frame.epoch)
    place = to_geodetic(mark.xyz[None])
    if mark is published or (on_earth(place).all() and sirgas.in_use_at(place)):
        return LEGAL.at(mark.frame.epoch if mark.frame else None)
    return _frame_of(published, published)
