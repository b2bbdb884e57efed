"""What the page, the report and the drawings say of a parcel."""

from adjust.analysis.outcome import Analysis
from adjust.analysis.perimeter import Perimeter
from adjust.base import words
from adjust.base.messages import Message, Sentences
from adjust.geodesy import angles
from adjust.report.parts import Column, Fact, Number, Section, Table

SQUARE_METRES_A_HECTARE = 10_000


def _area(parcel: Perimeter, unit: str) -> tuple[Number, Number]:
    """And its sigma."""
    divisor, spec = (1, ".2f") if unit == "m²" else (SQUARE_METRES_A_HECTARE, ".4f")
    area, sigma = (Number(value / divisor, spec, unit) for value in (parcel.area, parcel.sigma_area))
    return area, sigma


def _with_sigma(parcel: Perimeter, unit: str) -> Message:
    area, sigma = _area(parcel, unit)
    return Message("{value} ± {sigma}", value=area, sigma=sigma) if parcel.sigma_area >= 0 else area


def in_a_sentence(parcel: Perimeter) -> Message:
    return Message(
        "The parcel has {hectares} ({metres}) in the local geodetic system, at one sigma, and a perimeter of "
        "{length}.",
        hectares=_with_sigma(parcel, "ha"),
        metres=_with_sigma(parcel, "m²"),
        length=Number(parcel.length, ".2f", "m"),
    )


def section(analysis: Analysis) -> Section | None:
    if not (parcel := analysis.perimeter):
        return None
    named, (area, sigma_area) = analysis.selection.named, _area(parcel, "m²")
    facts = [
        Fact(Message("Area"), area),
        Fact(Message("Sigma of the area"), sigma_area),
        Fact(Message("Area in hectares"), _area(parcel, "ha")[0]),
        Fact(words.LENGTH, Number(parcel.length, ".3f", "m")),
        Fact(Message("Vertices"), Number(len(parcel.stations), "d")),
    ]
    columns = [
        Column(words.FROM, named(parcel.stations)),
        Column(words.TO, named(parcel.following)),
        Column(words.GEODETIC_AZIMUTH, parcel.azimuths, ".6f", written=angles.angle_text),
        Column(words.DISTANCE, parcel.distances, ".3f", "m"),
    ]
    plane = Message(
        "The area and the distances are in the local geodetic system about the mean of the vertices."
    )
    sigma = Message("The sigma comes from the full covariance between the vertices.")
    adrift = Message("Nothing ties some vertices to the others, so the error of the area is not known.")
    text = Sentences(plane, sigma if parcel.sigma_area >= 0 else adrift)
    sides = Table("perimeter", Message("Sides of the parcel"), columns)
    return Section("perimeter", words.PERIMETER, text, facts, tables=[sides], chapter="rtk")
