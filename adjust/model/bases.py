"""The bases of an RTK job, and the ways in which a baseline can have been measured."""

from typing import NamedTuple

from adjust.base.arrays import Array

STATIC, RAPID_STATIC, RTK, NETWORK_RTK = "static", "rapid static", "RTK", "network RTK"
OF_RTK = (RTK, NETWORK_RTK)
SET_ON_IT = 0.05
"""Metres in plan: a base was given these coordinates, and did not find its own."""
NEAR = 20.0
"""Metres in plan. A base that found its own position is rarely half as far from the true one."""
ELSEWHERE = 100.0
"""Metres. No receiver is that wrong, and no datum in Brazil: it is another mark, or another zone."""


class Base(NamedTuple):
    """One set-up of an RTK base. Its shots are one session."""

    label: str
    """Its name in the file, made unique among the set-ups. The options call it so."""
    mark: str
    """The station that it stood on. Empty while that must be asked."""
    own_name: str
    """What that station is called if it is no known mark."""
    position: Array
    """As the file gives it, which is `height` above the mark."""
    height: float | None
    """None if nobody has said."""
    file: str
    shots: int
    is_network: bool
    """Its corrections came through a service."""
    is_virtual: bool
    """And it is on no mark, so it needs no height."""
    nearby: tuple[tuple[str, float], ...]
    """The marks that it could have stood on, nearest first, with their distances in plan."""
    is_kept: bool = False
    """It has no control, so it stays where the file has it."""
