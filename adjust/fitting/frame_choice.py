"""Which reference frame the result is in, and on whose word."""

from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Index
from adjust.base.messages import Message, Notice
from adjust.geodesy import frames, sirgas
from adjust.geodesy.coordinates import Ellipsoid, to_geodetic
from adjust.model.known import StatedFrame
from adjust.model.network import Network
from adjust.model.options import Options

UNKNOWN = "unknown"


class Frame(NamedTuple):
    name: str
    source: str
    """`option`, `file` or `assumed`."""
    epoch: float | None
    code: str | None
    """What the EPSG register knows it by. None for the default frame, and for one that is not there."""
    overridden: str | None = None
    """The frame that the files state, when the option says otherwise."""

    @property
    def ellipsoid(self) -> Ellipsoid:
        return frames.ellipsoid_of(self.code)

    @property
    def label(self) -> Message | str:
        if self.epoch is None:
            return self.name
        return Message("{frame}, epoch {epoch:g}", frame=self.name, epoch=round(float(self.epoch), 2))


def choose_frame(network: Network, options: Options, control: Index) -> Frame:
    """Baselines give only differences, so the frame is that of the stations that place them.

    `control` holds their rows in `network.known`. With none, the approximate positions do that.
    """
    known, of_vectors = network.known, _agreed(network.baselines.frames)
    rows = control if len(control) else np.arange(len(known))
    labels = [known.frames[row] for row in rows.tolist()]
    stated = _agreed([label for label in labels if label]) if labels else of_vectors
    epoch = options.epoch or (stated.epoch if stated else None)
    if options.frame:
        asked = named_frame(frames.frame_name(options.frame), "option", epoch)._replace(code=options.frame)
        if stated and stated.source != "assumed" and _family(stated.name) != _family(asked.name):
            relabelled = named_frame(asked.name, "option", options.epoch)
            return relabelled._replace(code=options.frame, overridden=stated.name)
        return asked
    if stated:
        return named_frame(stated.name, "assumed" if None in labels else stated.source, epoch)
    if not any(labels) and frames.in_default_area(to_geodetic(known.xyz[rows])):
        return Frame(sirgas.NAME, "assumed", epoch or sirgas.EPOCH, None)
    if of_vectors and not any(labels):
        return named_frame(of_vectors.name, "assumed", epoch)
    return Frame(UNKNOWN, "assumed", epoch, None)


def _agreed(stated: list[StatedFrame] | tuple[StatedFrame, ...]) -> StatedFrame | None:
    """The one frame that these all name, with its epoch if they agree on that too."""
    distinct = set(stated)
    if len({_family(frame.name) for frame in distinct}) != 1:
        return None
    epochs = [frame.epoch for frame in distinct if frame.epoch]
    one_epoch = bool(epochs) and np.ptp(epochs) <= 2 * frames.SAME_EPOCH
    return stated[0]._replace(epoch=(stated[0].epoch or min(epochs)) if one_epoch else None)


def named_frame(name: str, source: str, epoch: float | None) -> Frame:
    code = frames.registered(name)
    name = frames.frame_name(code) if code else name
    return Frame(name, source, epoch or (sirgas.EPOCH if name == sirgas.NAME else None), code)


def _family(name: str) -> int | str:
    """Equal for the names of one frame, and for an IGS frame and its ITRF."""
    return sirgas.itrf_code(name) or frames.squeezed(named_frame(name, "file", None).name)


def frame_notices(frame: Frame, options: Options) -> list[Notice]:
    if frame.overridden:
        overridden = Message(
            "The files state {stated}, and the option frame says {frame}. No good conversion is at hand, "
            "so the coordinates were only relabelled. To transform them, use the option crs instead.",
            stated=frame.overridden,
            frame=frame.name,
        )
        return [Notice("frame_overridden", overridden)]
    if options.crs and frame.source == "assumed":
        assumed = Message(
            "No file states the frame of the control, so the transformation assumes {frame}. If that is "
            "wrong, so are its coordinates, by more than the accuracy shown. State it in the option frame.",
            frame=frame.name if frame.code else frames.DEFAULT_FRAME,
        )
        return [Notice("frame_assumed", assumed)]
    return []
