"""Cut lines and rings at 180°, as RFC 7946 asks. Uncut, a map draws them the long way round."""

Position = list[float]
"""Longitude first."""


def cut(positions: list[Position], closed: bool) -> list[list[Position]]:
    """Return the parts west and east of the antimeridian, of one segment or of one convex ring."""
    longitudes = [position[0] for position in positions]
    if max(longitudes) - min(longitudes) <= 180:
        return [positions]
    continuous = [[lon % 360, *rest] for lon, *rest in positions]
    if max(p[0] for p in continuous) - min(p[0] for p in continuous) > 180:  # a ring round a pole
        return [positions]
    west = _part(continuous, side=-1)
    east = [[lon - 360, *rest] for lon, *rest in _part(continuous, side=1)]
    parts = [west, east] if longitudes[0] > 0 else [east, west]
    if closed:
        parts = [[*part, part[0]] if part and part[0] != part[-1] else part for part in parts]
    return [part for part in parts if len(part) >= (4 if closed else 2)]


def _part(positions: list[Position], side: int) -> list[Position]:
    """The positions on one side of 180°, with a new one wherever the line crosses it."""
    kept = []
    for before, here in zip([positions[0], *positions], positions, strict=False):
        if (before[0] - 180) * (here[0] - 180) < 0:
            share = (180 - before[0]) / (here[0] - before[0])
            kept.append([180.0, *(a + share * (b - a) for a, b in zip(before[1:], here[1:], strict=True))])
        if side * (here[0] - 180) >= 0:
            kept.append(here)
    return kept
