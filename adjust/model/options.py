"""Every choice, declared once. The command line, the form, the URL and the API derive from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from adjust.base import words
from adjust.base.errors import InputError
from adjust.base.messages import Field, Message, Verbatim, flag_of
from adjust.model import option_values as values


class Choice(NamedTuple):
    """How an option is parsed and presented."""

    group: str
    parse: values.Parser
    label: Message
    help: Message
    among: Mapping[str, Message] | None


def _option(default: Any, group: str, parse: Any, label: Message, help: Message) -> Any:
    among = parse if isinstance(parse, Mapping) else None
    choice = Choice(group, values.one_of(among) if among else parse, label, help, among)
    return field(default=default, metadata={"choice": choice})


DATUMS = {
    "given": Message("As the file gives it"),
    "fixed": Message("Fixed control"),
    "minimal": Message("Minimal constraint"),
    "weighted": Message("Weighted control"),
    "reproducing": Message("Reproducing (Schaffrin)"),
    "free": Message("Free network"),
    "helmert": Message("Free, then Helmert"),
}
WEIGHTS = {
    "full": Message("Full covariances"),
    "diagonal": Message("Sigmas only"),
    "length": Message("By length (mm + ppm)"),
}
SIGMA_UNITS = {
    "m": Message("What the header says, or metres"),
    "mm": Message("Millimetres"),
    "variance": Message("Variances in m²"),
    "sigma": Message("Sigmas in m, under covariance headings"),
}
PRECISIONS = {
    "posterior": Message("A posteriori"),
    "prior": Message("A priori"),
    "larger": Message("The larger of the two"),
}
TESTS = {"tau": Message("Pope's tau"), "baarda": Message("Baarda's w")}
DECIMALS = {
    "auto": Message("Detect"),
    "point": Message("Point (1,234.5)"),
    "comma": Message("Comma (1.234,5)"),
}
BOUNDARIES = {
    "none": Message("None"),
    "artificial": Message("Artificial boundary (0.50 m)"),
    "natural": Message("Natural boundary (3.00 m)"),
    "inaccessible": Message("Inaccessible boundary (7.50 m)"),
}
LANGUAGES: dict[str, Message] = {"en": Verbatim("English"), "pt": Verbatim("Português")}
GROUPS = {
    "procedure": words.RECOMMENDED_PROCEDURE,
    "datum": Message("Datum and control"),
    "weights": words.WEIGHTS,
    "baselines": words.BASELINES,
    "measurements": words.TOTAL_STATION_AND_LEVELS,
    "tests": Message("Tests and precision"),
    "frames": Message("Reference frames"),
    "heights": words.PHYSICAL_HEIGHTS,
    "delivery": Message("Delivery"),
    "rtk": words.RTK_BASES,
    "reading": Message("Reading the files"),
    "epochs": Message("Epochs"),
    "plan": Message("Planning"),
    "study": Message("Displace a control station"),
}

_millimetres = values.number(0.0, 1e5)
_seconds = values.number(0.001, 3600.0)
_level = values.number(1e-9, 0.5)
_probability = values.number(0.3, 0.999999)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices of an adjustment. Each may also be given as the text a user would type."""

    # fmt: off
    auto: bool = _option(
        False, "procedure", values.switch, words.FOLLOW_THE_PROCEDURE,
        Message("Finds the blunders, estimates the weights and tests the control, and lists each step. "
                "Options that you give are kept."))
    undo: tuple[int, ...] = _option(
        (), "procedure", values.step_numbers, Message("Steps to undo"),
        Message("The numbers of steps of the procedure that stay listed, and are not applied."))

    datum: str = _option(
        "given", "datum", DATUMS, words.DATUM,
        Message("How the network is tied to its control. By default, control with sigmas is weighted "
                "and the rest is fixed."))
    control: tuple[str, ...] = _option(
        (), "datum", values.names, Message("Control stations"),
        Message("Only these are control, and the other known stations become check points. "
                "With none named, all are control."))
    check: tuple[str, ...] = _option(
        (), "datum", values.names, words.CHECK_POINTS,
        Message("Control stations to adjust as unknown, and compare with their published coordinates."))
    control_sigma: float | None = _option(
        None, "datum", values.number(1e-12, 1e3), Message("Control sigma (m)"),
        Message("For control that has no sigmas of its own."))
    control_error_mm: float = _option(
        0.0, "datum", values.number(0.0, 1e6), Message("Extra control error (mm)"),
        Message("Added in each axis to weighted control, or to that of a Helmert transformation."))
    control_height_error_mm: float = _option(
        0.0, "datum", values.number(0.0, 1e6), Message("Extra control error in height (mm)"),
        Message("Added to weighted control in the vertical alone, on top of any other."))

    weights: str = _option(
        "full", "weights", WEIGHTS, words.WEIGHTS,
        Message("The file's covariances, its sigmas without correlations, or mm + ppm of the length."))
    sigma_mm: float | None = _option(
        None, "weights", _millimetres, Message("Constant sigma (mm)"),
        Message("The constant part of weights by length."))
    sigma_ppm: float | None = _option(
        None, "weights", _millimetres, Message("Proportional sigma (ppm)"),
        Message("The part of weights by length that grows with distance."))
    scale: float | str = _option(
        1.0, "weights", values.number(1e-12, 1e12, "auto", "auto-hv"), words.SCALE_FACTOR,
        Message("Multiplies the baselines' covariances. auto estimates it; auto-hv estimates "
                "a horizontal and a vertical factor."))
    scale_vertical: float | None = _option(
        None, "weights", values.number(1e-12, 1e12), words.VERTICAL_SCALE_FACTOR,
        Message("Takes the place of the scale factor in the vertical."))
    group_scale: tuple[values.GroupScale, ...] = _option(
        (), "weights", values.group_scales, Message("Factors by group"),
        Message("RTK:100,static:1 multiplies each group's covariances. A group is the sheet's group "
                "column, or else the file. A kind of measurement, such as zenith, is a group too."))
    centring_mm: float = _option(
        0.0, "weights", _millimetres, Message("Centring error (mm)"),
        Message("Added in east and north at each end of a baseline."))
    height_mm: float = _option(
        0.0, "weights", _millimetres, Message("Antenna height error (mm)"),
        Message("Added in the vertical at each end of a baseline."))
    set_up_mm: float = _option(
        0.0, "weights", _millimetres, Message("Set-up error (mm)"),
        Message("In east and north, of one mark in one session. All the baselines that use it share it."))
    set_up_height_mm: float = _option(
        0.0, "weights", _millimetres, Message("Set-up error in height (mm)"),
        Message("The same in the vertical."))
    sigma_unit: str = _option(
        "m", "weights", SIGMA_UNITS, Message("The sigma columns hold"),
        Message("Mends baseline sigmas that were typed in millimetres, as variances, or in place of "
                "variances."))
    variance: float | None = _option(
        None, "weights", values.number(1e-18, 1e18), words.A_PRIORI_VARIANCE,
        Message("Overrides column M. It sets the unit of weight and changes no coordinate or sigma."))

    exclude: tuple[int, ...] = _option(
        (), "baselines", values.baseline_numbers, Message("Exclude baselines"),
        words.THEIR_NUMBERS)
    snoop: bool = _option(
        False, "baselines", values.switch, words.SNOOPING,
        Message("Data snooping: takes out the worst baseline, adjusts again and repeats."))
    reverse: tuple[int, ...] = _option(
        (), "baselines", values.baseline_numbers, Message("Reverse baselines"),
        Message("The numbers of baselines whose from and to were swapped."))
    relabel: tuple[values.Relabel, ...] = _option(
        (), "baselines", values.relabels, Message("Correct station names"),
        Message("9:to:P4 makes baseline 9 end at P4."))

    exclude_measurements: tuple[int, ...] = _option(
        (), "measurements", values.measurement_numbers, Message("Exclude measurements"),
        words.THEIR_NUMBERS)
    direction_sec: float | None = _option(
        None, "measurements", _seconds, Message("Sigma of a direction (″)"),
        Message("For rows with no sigma. An angle gets √2 times this. If empty, 5″ and 2 mm of centring."))
    zenith_sec: float | None = _option(
        None, "measurements", _seconds, Message("Sigma of a zenith angle (″)"),
        Message("For rows with no sigma. If empty, 10″ and 3 mm for the two heights."))
    distance_mm: float | None = _option(
        None, "measurements", _millimetres, Message("Sigma of a distance (mm)"),
        Message("The constant part, for rows with no sigma. If empty, 3 mm."))
    distance_ppm: float | None = _option(
        None, "measurements", _millimetres, Message("Sigma of a distance (ppm)"),
        Message("The part that grows with the distance. If empty, 2 ppm."))
    level_mm: float | None = _option(
        None, "measurements", values.number(0.001, 1e5), Message("Sigma of 1 km of levelling (mm)"),
        Message("For rows with no sigma. It grows with the root of the line's length. If empty, 4 mm."))
    refraction: float = _option(
        0.13, "measurements", values.number(-10.0, 10.0), Message("Coefficient of refraction"),
        Message("Bends the lines of zenith angles. 0 turns it off."))
    deflection_sec: float = _option(
        10.0, "measurements", values.number(0.0, 600.0),
        Message("Sigma of the deflection of the vertical (″)"),
        Message("The plumb line's tilt is estimated for each site, about zero or the geoid grid's slope. "
                "0 turns that off."))

    precision: str = _option(
        "posterior", "tests", PRECISIONS, words.PRECISION,
        Message("A posteriori sigmas are scaled by the variance factor; a priori ones are not. The "
                "larger of the two never shrinks a sigma."))
    test: str = _option(
        "tau", "tests", TESTS, Message("Outlier test"),
        Message("Tau estimates the scale of the sigmas from the data; w trusts them."))
    alpha: float = _option(
        0.05, "tests", _level, Message("Global significance level"),
        Message("How often the chi-square test may reject a sound network."))
    alpha0: float | str = _option(
        0.001, "tests", values.number(1e-12, 0.5, "auto"), Message("Outlier significance level"),
        Message("How often one sound observation may be flagged. auto derives it from the global level."))
    power: float = _option(
        0.8, "tests", values.number(0.5, 0.999999), Message("Power"),
        Message("The chance of catching an error of the minimal detectable size."))
    confidence: float = _option(
        0.95, "tests", _probability, Message("Confidence level"),
        Message("Of the ellipses and height bars in the figures."))
    mvc: tuple[str, ...] = _option(
        (), "tests", values.names, Message("Stations in the MVC"),
        Message("Gives the covariance matrix between these stations, in a network of any size."))
    tolerance_mm: float = _option(
        10.0, "tests", _millimetres, Message("Closure tolerance (mm)"),
        Message("The constant part, in 3-D. The default is that of NBR 14166, from a secondary "
                "source."))
    tolerance_ppm: float = _option(
        1.0, "tests", _millimetres, Message("Closure tolerance (ppm)"),
        Message("The part that grows with the length of the loop."))

    frame: str | None = _option(
        None, "frames", values.text, words.FRAME_OF_THE_CONTROL,
        Message("A name or an EPSG code. If empty, what the files state, or else SIRGAS 2000 in Latin "
                "America. Control that a file gives in another frame is converted, or refused."))
    crs: str | None = _option(
        None, "frames", values.text, Message("Extra output coordinates"),
        Message("An EPSG code, such as 4618 for SAD69 or 31982 for UTM zone 22 S."))
    epoch: float | None = _option(
        None, "frames", values.number(1900.0, 2200.0), Message("Epoch (year)"),
        Message("Of control whose file gives none. Control that a file gives at another epoch is moved to "
                "this one, or refused."))
    utm_zone: str | None = _option(
        None, "frames", values.utm_zone, Message("One UTM zone"),
        Message("Such as 22S, for every station. If empty, each is in its own."))

    geoid: str | None = _option(
        None, "heights", values.text, Message("Geoid grid"),
        Message("IBGE's text grid, GTX or GeoTIFF. A grid among the files is used without being named."))
    geoid_sigma: float = _option(
        0.1, "heights", values.number(0.001, 10.0), Message("Sigma of the grid (m)"),
        Message("Used when there are no benchmarks, and no grid of uncertainties among the files."))
    skip_benchmarks: tuple[str, ...] = _option(
        (), "heights", values.names, Message("Benchmarks to leave out"),
        Message("Their known physical heights are not used."))

    title: str | None = _option(
        None, "delivery", values.line, Message("Title"), Message("Of the report and the monographs."))
    author: str | None = _option(
        None, "delivery", values.line, Message("Author"), Message("The person who answers for the work."))
    registration: str | None = _option(
        None, "delivery", values.line, Message("Registration"),
        Message("The author's CREA or CFT number, and the ART or TRT."))
    client: str | None = _option(
        None, "delivery", values.line, Message("Client"), Message("Whom the work is for."))
    place: str | None = _option(
        None, "delivery", values.line, Message("Place"), Message("The property, town and state."))
    incra: str = _option(
        "none", "delivery", BOUNDARIES, Message("INCRA's limit on σP"),
        Message("σP = √(σφ² + σλ²), at one sigma. A mark (ABCD-M-0001) has 0.50 m on any boundary, and a "
                "point (ABCD-P-0001) at most 3.00 m."))
    perimeter: tuple[str, ...] = _option(
        (), "delivery", values.vertices, words.PERIMETER,
        Message("The vertices of a parcel, in order. P1..P9 is a run of them, as the table lists them."))

    base: tuple[str, ...] = _option(
        (), "rtk", values.names, Message("RTK base"),
        Message("The point that a list was measured from. BASE1:M01 puts the base BASE1 on the mark M01."))
    base_height: float | tuple[values.BaseHeight, ...] | None = _option(
        None, "rtk", values.base_heights, Message("Height of the base (m)"),
        Message("From its mark up to the position that the file gives for it. For several bases: "
                "BASE1:1.934,BASE2:1.5."))

    control_crs: str | None = _option(
        None, "reading", values.text, Message("Projection of the control"),
        Message("The EPSG code of control given as east and north, such as 31982. Not needed with a zone "
                "column."))
    rename: tuple[str, ...] = _option(
        (), "reading", values.renamings, Message("Rename stations"),
        Message("rover:P4 calls the station rover P4, in every file."))
    columns: tuple[str, ...] = _option(
        (), "reading", values.items, Message("Columns"),
        Message("What each column of an unrecognised table holds, such as from,to,-,dx,dy,dz. "
                "A dash skips one."))
    decimal: str = _option(
        "auto", "reading", DECIMALS, Message("Decimal mark"),
        Message("Needed only when a sheet could be read both ways."))
    encoding: str | None = _option(
        None, "reading", values.text, Message("Text encoding"),
        Message("Needed only if it is not UTF-8, UTF-16 or Windows-1252."))
    worksheet: str | None = _option(
        None, "reading", values.text, Message("Worksheet"),
        Message("The one to read, when several in a workbook hold baselines."))

    required_mm: float | None = _option(
        None, "delivery", values.number(0.001, 1e5), Message("Required horizontal precision (mm)"),
        Message("The largest semi-major axis allowed, at the confidence level."))
    required_height_mm: float | None = _option(
        None, "delivery", values.number(0.001, 1e5), Message("Required height precision (mm)"),
        Message("The largest height interval allowed, at the confidence level."))
    receivers: int = _option(
        2, "plan", values.whole(2, 1000), words.RECEIVERS,
        Message("How many observe at the same time."))
    shared: int = _option(
        1, "plan", values.whole(1, 999), words.SHARED_STATIONS,
        Message("How many receivers stay put from one session to the next."))
    suggest: int = _option(
        3, "plan", values.whole(0, 20), Message("Extra baselines to suggest"),
        Message("Each is the best addition to those before it."))

    exclude_old: tuple[int, ...] = _option(
        (), "epochs", values.baseline_numbers, Message("Exclude from the old epoch"),
        words.THEIR_NUMBERS)
    exclude_new: tuple[int, ...] = _option(
        (), "epochs", values.baseline_numbers, Message("Exclude from the new epoch"),
        words.THEIR_NUMBERS)

    displace: tuple[str, float, float, float] | None = _option(
        None, "study", values.displacement, Message("Station, east, north, up (m)"),
        Message("UNI,0.1,0,0 moves UNI 10 cm east, to show how each datum spreads the error."))

    lang: str = _option(
        "en", "language", LANGUAGES, Message("Language"), Message("Of messages and reports."))
    # fmt: on

    def __post_init__(self) -> None:
        faults = []
        for option in fields(self):
            given = getattr(self, option.name)
            if given is None or (isinstance(given, str) and not given.strip()):
                object.__setattr__(self, option.name, option.default)
                continue
            try:
                values.require_visible(given)
                object.__setattr__(self, option.name, CHOICES[option.name].parse(given))
            except values.Unacceptable as refusal:
                faults.append(
                    Message(
                        "{field} cannot be “{value}”. It takes {expected}.",
                        field=field_of(option.name),
                        value=values.INVISIBLE.sub("\N{REPLACEMENT CHARACTER}", str(given)),
                        expected=refusal.expected,
                    )
                )
        if faults:
            raise InputError(*faults)

    @property
    def sets_a_tolerance(self) -> bool:
        return (self.tolerance_mm, self.tolerance_ppm) != (DEFAULTS.tolerance_mm, DEFAULTS.tolerance_ppm)

    @property
    def has_set_ups(self) -> bool:
        return bool(self.set_up_mm or self.set_up_height_mm)


CHOICES: dict[str, Choice] = {option.name: option.metadata["choice"] for option in fields(Options)}
DEFAULTS = Options()
IDENTIFYING = ("title", "author", "registration", "client", "place")
"""These only head the documents."""


def field_of(name: str) -> Field:
    return Field(name, CHOICES[name].label)


def option_names(*wanted: str) -> tuple[str, ...]:
    """The options that are named, or whose group is, in the order declared."""
    return tuple(name for name, choice in CHOICES.items() if name in wanted or f"{choice.group}.*" in wanted)


def as_texts(options: Options) -> dict[str, str]:
    """The options that differ from their defaults, as a user would type them. The language is no part."""
    changed = [name for name in CHOICES if getattr(options, name) != getattr(DEFAULTS, name)]
    return {name: values.as_text(getattr(options, name)) for name in changed if name != "lang"}


def as_flags(texts: Mapping[str, str]) -> str:
    """Write options as they would be given on the command line."""

    def flag(name: str, text: str) -> str:
        if CHOICES[name].parse is values.switch:
            return f"--{name}" if text == "1" else f"--no-{name}"
        plain = text and all(letter.isalnum() or letter in ",.:+-_" for letter in text)
        return f"{flag_of(name)} " + (text if plain else '"' + text.replace('"', '\\"') + '"')

    return " ".join(flag(name, text) for name, text in texts.items())


def as_labels(options: Options) -> list[tuple[Message, Message]]:
    """The options that change the result, each with its value, in the words of the form."""

    def value(choice: Choice, name: str, text: str) -> Message:
        if choice.parse is values.switch:
            return words.YES
        if choice.among:
            return choice.among[text]
        given = getattr(options, name)
        if isinstance(given, float):
            return Message("{value:.12g}", value=given)
        return Verbatim(", ".join(map(str, given)) if isinstance(given, tuple) else text)

    texts = {name: text for name, text in as_texts(options).items() if name not in IDENTIFYING}
    return [(CHOICES[name].label, value(CHOICES[name], name, text)) for name, text in texts.items()]
