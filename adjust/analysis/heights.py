"""Physical heights: H = h − geoid − the surface that the benchmarks fit."""

from dataclasses import dataclass

import numpy as np

from adjust.base import words
from adjust.base.arrays import Array, Index, Mask, sigmas
from adjust.base.errors import InputError
from adjust.base.messages import OF_HEIGHTS, Message, Notice, Sentences, distance
from adjust.core.surface import Surface, fit_surface, misfitting
from adjust.fitting.fit import Fit
from adjust.fitting.geoid_grids import geoid_grids
from adjust.geodesy import moving
from adjust.geodesy.coordinates import map_positions, on_earth
from adjust.geodesy.frames import frame_of_system
from adjust.geodesy.grids import Grid
from adjust.geodesy.register import registered
from adjust.model.lookup import suggestion
from adjust.model.options import field_of

SLOPE_OF_GEOID, SLOPE_OF_MODEL_ERROR = 30e-6, 2e-6
"""What goes unseen when no tilt is fitted: with no grid, 6″ of deflection of the vertical."""
ROUGHEST = 0.25
"""Metres of scatter among the benchmarks beyond which one of them, or the grid, is wrong."""
TELLING_LIFT = 0.02
"""Metres. A smaller change of frame is lost in the error of any geoid model."""


@dataclass(frozen=True)
class Heights:
    model: str | None
    geoid: Array
    physical: Array
    sigma: Array
    surface: Surface | None
    benchmarks: Index
    known: Array
    flagged: Mask
    """Named as not fitting, and still in the fit: to drop one is the user's decision."""
    left_out: Array
    """Computed minus known, each from a fit without that benchmark."""
    notices: list[Notice]

    @property
    def name(self) -> Message:
        """IBGE's hgeoHNOR gives normal heights. Of any other source we cannot know the kind."""
        return Message("Normal height") if "hnor" in (self.model or "").lower() else words.PHYSICAL_HEIGHT

    @property
    def rms_left_out(self) -> float:
        tested = self.left_out[np.isfinite(self.left_out)]
        return float(np.sqrt(np.mean(tested**2))) if len(tested) else np.nan


def physical_heights(fit: Fit) -> Heights | None:
    selection = fit.selection
    grid, of_sigmas = geoid_grids(selection.network, fit.options)
    if not grid and not selection.network.benchmarks:
        return None
    if grid and selection.frame.is_classical:
        raise InputError(
            Message(
                "A geoid grid goes with heights on a modern ellipsoid, and these are in {frame}.",
                frame=selection.frame.name,
            )
        )
    geoid, frame_sigma, notices = _geoid(fit, grid) if grid else (np.full(len(fit.xyz), np.nan), 0.0, [])
    rough = fit.where_determined(fit.geodetic[:, 2], plan=False) - (geoid if grid else 0)
    stations, known, of_benchmarks = _benchmarks(fit, rough)
    notices += of_benchmarks
    if grid and np.isnan(geoid).any():
        outside = Message(
            "These stations are outside the grid {grid}, or in a gap of it, so they have no physical "
            "height: {names}.",
            grid=grid.name,
            names=selection.named(np.isnan(geoid)),
        )
        notices.append(Notice("outside_geoid", outside))

    surface, flagged, left_out = None, np.zeros(0, bool), np.zeros(0)
    if len(stations):
        places, slope = map_positions(fit.xyz), SLOPE_OF_MODEL_ERROR if grid else SLOPE_OF_GEOID
        surface = fit_surface(places[stations], rough[stations] - known)
        flagged, left_out = misfitting(places[stations], rough[stations] - known, slope), surface.left_out
        physical, sigma = rough - surface.at(places), surface.sigmas_at(places, slope)
        notices += _fit_notices(selection.named(stations), flagged, surface, grid)
    elif grid:
        stated = of_sigmas.at(fit.geodetic) if of_sigmas else np.full(len(rough), np.nan)
        physical, sigma = rough, np.where(stated > 0, stated, fit.options.geoid_sigma)
        sigma = np.hypot(sigma, frame_sigma)
    else:
        physical = sigma = np.full(len(rough), np.nan)
    sigma = np.where(np.isnan(physical), np.nan, np.hypot(sigma, sigmas(fit.local_covariances)[:, 2]))
    return Heights(
        grid.name if grid else None,
        geoid,
        physical,
        sigma,
        surface,
        stations,
        known,
        flagged,
        left_out,
        notices,
    )


def _geoid(fit: Fit, grid: Grid) -> tuple[Array, float, list[Notice]]:
    """The geoid's height over the result's own ellipsoid, and the sigma that a change of frame adds."""
    frame = fit.selection.frame
    if not grid.frame or not registered(grid.frame) or not on_earth(fit.geodetic).all():
        return grid.at(fit.geodetic), 0.0, []
    own = frame_of_system(grid.frame)
    as_it_stands = grid.at(fit.geodetic)
    if own.family == frame.family or np.isnan(as_it_stands).all():
        return as_it_stands, 0.0, []
    if not frame.is_registered:
        assumed = Message(
            "The grid {grid} goes with heights in {frame}, and no file says that the control is in it. In "
            "another frame the physical heights can be a metre or more off. State it in {field}.",
            field=field_of("frame"),
            grid=grid.name,
            frame=own.name,
        )
        return as_it_stands, 0.0, [Notice("frame_assumed", assumed, OF_HEIGHTS)]
    try:
        move = moving.for_heights(fit.positions, own)
    except InputError as error:
        apart = Message(
            "The grid {grid} goes with heights in {frame}, and the result is in {result}.",
            grid=grid.name,
            frame=own.name,
            result=frame.name,
        )
        raise InputError(Sentences(apart, error.faults[0].message)) from None
    there = move.positions.geodetic
    lift = fit.geodetic[:, 2] - there[:, 2]
    sigma = moving.VAGUE_SIGMA if move.sigma is None else move.sigma
    moved = Message(
        "The grid {grid} goes with heights in {frame}, so those in {result} were first brought there: a "
        "change of {shift}.",
        grid=grid.name,
        frame=own.name,
        result=frame.name,
        shift=distance(float(np.abs(lift).max())),
    )
    if not move.is_good:
        moved = Sentences(moved, Message("That transformation may be {sigma} off.", sigma=distance(sigma)))
    worth_telling = not move.is_good or np.abs(lift).max() > TELLING_LIFT
    notices = [Notice("grid_frame", moved, None if move.is_good else OF_HEIGHTS)] if worth_telling else []
    return grid.at(there) + lift, sigma, notices


def _benchmarks(fit: Fit, rough: Array) -> tuple[Index, Array, list[Notice]]:
    names, given = fit.selection.names, dict(fit.selection.network.benchmarks)
    if strangers := set(fit.options.skip_benchmarks) - given.keys():
        raise InputError(Message("These are not benchmarks: {names}.", names=sorted(strangers)))
    given = {name: height for name, height in given.items() if name not in fit.options.skip_benchmarks}
    stations = [k for k, name in enumerate(names) if name in given and np.isfinite(rough[k])]
    notices = []
    if idle := sorted(given.keys() - {names[k] for k in stations}):
        unused = Message(
            "These benchmarks have no adjusted height, so they were not used: {names}.", names=idle
        )
        hint = None if idle[0] in names else suggestion(idle[0], names)
        notices.append(Notice("unused_benchmark", Sentences(unused, hint)))
    return np.array(stations, np.intp), np.array([given[names[k]] for k in stations]), notices


def _fit_notices(names: list[str], flagged: Mask, surface: Surface, grid: Grid | None) -> list[Notice]:
    notices = []
    for k in np.flatnonzero(flagged):
        odd = Message(
            "Benchmark “{name}” does not fit the others, by {miss}, and pulls every physical height. "
            "Check its published height and the antenna's height there, or name it in {field}.",
            field=field_of("skip_benchmarks"),
            name=names[k],
            miss=distance(abs(float(surface.left_out[k]))),
        )
        notices.append(Notice("benchmark_misfit", odd))
    if surface.sigma > ROUGHEST:
        scattered = Message(
            "The benchmarks disagree by about {scatter}, and nothing shows which is wrong.",
            scatter=distance(surface.sigma),
        )
        notices.append(Notice("benchmarks_disagree", scattered))
    if not surface.dof:
        notices.append(
            Notice(
                "one_benchmark", Message("One benchmark sets every physical height, and nothing checks it.")
            )
        )
    if not grid and not surface.tilted:
        flat = Message(
            "With no grid and no tilt, the geoid is taken to be level. It often slopes by 3 cm a kilometre, "
            "and the sigmas allow for that."
        )
        notices.append(Notice("level_geoid", flat))
    return notices
