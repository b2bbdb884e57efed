"""How RTKLIB is set for a line: by its length, its bands, and the sky above it."""

import math
from typing import NamedTuple

import numpy as np

from adjust.base.arrays import Array, lengths
from adjust.base.messages import Message, Verbatim
from adjust.geodesy.coordinates import to_geodetic
from adjust.rinex.engine import MASK
from adjust.rinex.pairs import Pair
from adjust.rinex.signals import L5

LONG = 50e3
"""Metres. Beyond, nothing fixes, and the ionosphere-free float solution is as good."""
TROPICS = 35.0
"""Degrees of latitude within which the equatorial ionosphere reaches. All Brazil is."""
USUAL_PPM, TROPICAL_PPM = 2.0, 5.0
"""What the ionosphere does to a line on one band. The first was measured in Paris near a solar maximum. The
second scales it by the equator's electron content."""
NEGLIGIBLE, UNFIXABLE = 0.008, 0.03
"""Metres of that. Under the first, L1 alone is best: a second band adds its noise, and in some files a
quarter cycle between satellites. Past the other, L1 alone fixes wrongly."""
ENOUGH_ON_TWO = 5
"""Satellites with two bands. With fewer, the others' ionosphere is in the vector, as it is on one band."""
STEEP = 100.0
"""Metres of height between the ends, from which the water vapour between them has to be estimated."""
VAPOUR, TROPICAL_VAPOUR = 1.5e-4, 3e-4
"""Metres of error in height for each metre between the ends' heights, until the vapour is estimated."""
LONG_MASK = 10
"""Degrees. On a long line, low satellites part the height from the troposphere."""
ENGINE_SPREAD, ENGINE_WANDER = 0.03, 1e-3
"""RTKLIB's ionosphere between the ends of 10 km: its sigma in metres, and its walk in a second. Half
that sigma fixes a sixth more sessions, and one in fifty of those wrongly."""
ONE_BAND_WANDER = 0.8
"""Of that walk. Anything from 0.6 to 1 does about as well in Paris, and leaves the formal sigmas cautious."""
FLOAT_OPTIMISM = 1.8
"""A float solution's formal sigmas are this much too small, where it has failed to fix."""
STEP_NOISE = 0.01
"""Metres in a step between the bands that are the receivers' own."""
ENGINE_CODE_RATIO, QUIET_CODE = 300.0, 1.0
"""RTKLIB's sigma of a code over a phase's, and the metres of noise up to which that holds. It is ample for
one epoch, but reflections last for minutes."""


class Model(NamedTuple):
    name: str
    """For programs."""
    settings: dict[str, object]
    ppm: float = 0.0
    """Of the ionosphere that it leaves in the vector."""
    optimism: float = 1.0
    """Of its formal sigmas."""


ONE_BAND, IONOSPHERE, IONOSPHERE_FREE = "L1", "est-stec", "iono-free"
LABELS = {
    ONE_BAND: Verbatim("L1"),
    IONOSPHERE: Message("ionosphere estimated"),
    IONOSPHERE_FREE: Message("ionosphere-free"),
}


class Line(NamedTuple):
    length: float
    rise: float
    is_tropical: bool

    @classmethod
    def between(cls, origin: Array, end: Array) -> "Line":
        (latitude, _, low), (_, _, high) = to_geodetic(np.array([origin, end])).tolist()
        return cls(float(lengths(end - origin)), abs(high - low), abs(latitude) < TROPICS)

    @property
    def ppm(self) -> float:
        return TROPICAL_PPM if self.is_tropical else USUAL_PPM

    @property
    def delay(self) -> float:
        """Metres that the ionosphere leaves in it, on one band."""
        return 1e-6 * self.ppm * self.length

    @property
    def mask(self) -> int:
        return LONG_MASK if self.length > LONG else MASK


class Models(NamedTuple):
    fixing: list[Model]
    """Those with which a fix is tried, in order."""
    floating: Model
    why_none: Message | None = None
    """Why no fix is tried."""


_FLOAT = {"pos2-armode": "off"}
_RESTLESS = Message("No fix can be trusted under a restless ionosphere.")


def models_for(line: Line, pair: Pair) -> Models:
    common: dict[str, object] = {
        "pos1-frequency": 3 if (pair.rover.second == L5).any() else 2,
        "pos1-elmask": line.mask,
    }
    ratio = ENGINE_CODE_RATIO * max(pair.codes.noise / QUIET_CODE, 1)
    common |= {f"stats-eratio{band}": round(ratio) for band in (1, 2, 5)}
    if line.length > LONG:
        common |= {"pos1-tropopt": "est-ztd"}
    elif line.rise > STEEP:
        common |= {"pos1-tropopt": "est-ztd", "stats-stdtrop": VAPOUR * line.rise}
    choose = _on_one_band if pair.on_two_bands < ENOUGH_ON_TWO else _on_two_bands
    return choose(line, pair, common)


def _on_one_band(line: Line, pair: Pair, common: dict[str, object]) -> Models:
    """The few satellites that have a second band still help the float solution, and show a restless sky."""
    ppm = max(line.ppm, USUAL_PPM * _liveliness(line, pair)) if pair.is_restless else line.ppm
    estimated = common | _ionosphere(ppm / USUAL_PPM, ONE_BAND_WANDER * ppm / USUAL_PPM)
    rough = Model(IONOSPHERE if pair.on_two_bands > 1 else ONE_BAND, estimated | _FLOAT, ppm)
    if line.delay > UNFIXABLE:
        too_long = Message(
            "Too few satellites have two frequencies in both files, and at this length one would fix wrongly."
        )
        return Models([], rough, too_long)
    rough = rough._replace(optimism=FLOAT_OPTIMISM)  # what keeps a short line float is multipath
    return Models([], rough, _RESTLESS) if pair.is_restless else Models([_l1_alone(common, ppm)], rough)


def _on_two_bands(line: Line, pair: Pair, common: dict[str, object]) -> Models:
    if line.length > LONG or pair.is_restless:
        combined = common | _FLOAT | {"pos1-frequency": 2, "pos1-ionoopt": "dual-freq"}
        too_long = Message("Past 50 km the ambiguities are left float, which is good after some hours.")
        free = Model(IONOSPHERE_FREE, combined, optimism=FLOAT_OPTIMISM)
        return Models([], free, too_long if line.length > LONG else _RESTLESS)
    livelier = _liveliness(line, pair)
    estimated = common | _ionosphere(max(livelier, line.ppm / USUAL_PPM), livelier)
    fixing = [_l1_alone(common, line.ppm * livelier)] if line.delay * livelier <= NEGLIGIBLE else []
    fixing.append(Model(IONOSPHERE, estimated))
    return Models(fixing, Model(IONOSPHERE, estimated | _FLOAT, optimism=FLOAT_OPTIMISM))


def _l1_alone(common: dict[str, object], ppm: float) -> Model:
    return Model(ONE_BAND, common | {"pos1-frequency": 1}, ppm)


def _ionosphere(spread: float, wander: float) -> dict[str, object]:
    """Estimated, with these multiples of what RTKLIB expects."""
    expected = {"stats-stdiono": ENGINE_SPREAD * spread, "stats-prniono": ENGINE_WANDER * wander}
    return {"pos1-ionoopt": "est-stec", **expected}


def _liveliness(line: Line, pair: Pair) -> float:
    """How many times faster the ionosphere changed than RTKLIB expects, by the largest tenth of its steps."""
    if not len(pair.ionosphere):
        return 1.0
    expected = ENGINE_WANDER * max(line.length, 1e3) / 1e4 * math.sqrt(pair.interval)
    return max((float(np.quantile(pair.ionosphere, 0.9)) - STEP_NOISE) / expected, 1.0)
