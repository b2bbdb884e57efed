"""Labels that several modules show. Each is written once, so that all of them say the same."""

from typing import Any

from adjust.base.messages import Message, distance

ADJUSTED = Message("Adjusted")
ADJUSTED_MINUS_SUPPLIED = Message("Adjusted minus supplied")
A_PRIORI_VARIANCE = Message("A priori variance")
BASELINE = Message("Baseline")
BASELINES = Message("Baselines")
BY_CHOICE = Message("the choice of the person responsible")
BY_THE_PROCEDURE = Message("a step of the procedure, below")
CHECK_POINT = Message("check point")
CHECK_POINTS = Message("Check points")
CLOSING_LOOPS = Message("Closing loops")
CONTROL = Message("Control")
CONTROL_DOES_NOT_FIT = Message("The control does not fit the free network.")
CONTROL_FITS = Message("The control fits the free network.")
COORDINATES = Message("Coordinates")
DATUM = Message("Datum")
DEGREES_OF_FREEDOM = Message("Degrees of freedom")
DIAGNOSIS = Message("Diagnosis")
DISPLACEMENTS = Message("Displacements")
DISTANCE = Message("Distance")
DURATION = Message("Duration")
ELLIPSOIDAL_HEIGHT = Message("Ellipsoidal height")
EPOCHS = Message("Old epoch"), Message("New epoch")
FLAGGED = Message("flagged")
FOLLOW_THE_PROCEDURE = Message("Follow the recommended procedure")
FRAME = Message("Frame")
FRAME_OF_THE_CONTROL = Message("Frame of the control")
FROM = Message("From")
FROM_THE_RESULT = Message("Difference from the result")
GEODETIC_AZIMUTH = Message("Geodetic azimuth")
GLOBAL_TEST = Message("Global test")
HOW_THE_FILES_WERE_READ = Message("How the files were read")
KNOWN_PHYSICAL_HEIGHT = Message("Known physical height")
LATITUDE = Message("Latitude")
LENGTH = Message("Length")
LEVELLING = Message("levelling")
LONGITUDE = Message("Longitude")
MEAN_PRECISION = Message("Mean precision")
MEASUREMENT = Message("Measurement")
MEASUREMENTS = Message("Measurements")
METHOD = Message("Method")
MISCLOSURE = Message("Misclosure")
MVC_OF_PARAMETERS = Message("MVC of the parameters (m²)")
NETWORK = Message("Network")
NOT_USED = Message("not used")
NUMBER = Message("No.")
OBSERVATIONS = Message("Observations")
OBSERVED = Message("Observed")
OBSERVED_ON = Message("Observed on")
OPTIONS = Message("Options")
PASSED = Message("passed")
PERIMETER = Message("Perimeter")
PHYSICAL_HEIGHT = Message("Physical height")
PHYSICAL_HEIGHTS = Message("Physical heights")
PLAN = Message("plan")
PRECISION = Message("Precision")
PREDICTED_PRECISION = Message("Predicted precision")
READING = Message("Reading")
REASON = Message("Reason")
RECEIVERS = Message("Receivers")
RECOMMENDED_PROCEDURE = Message("The recommended procedure")
REDUNDANCY = Message("Redundancy")
REMOVED = Message("removed")
REQUIREMENT = Message("Requirement")
RESIDUALS = Message("Residuals")
ROLE = Message("Role")
RTK_BASES = Message("RTK bases")
SCALE_FACTOR = Message("Scale factor")
SET_UP_CHECKED = Message("Set-up checked")
SHARED_STATIONS = Message("Stations shared between sessions")
SIGMA_OF_THE_PHYSICAL_HEIGHT = Message("Sigma of the physical height")
SNOOPING = Message("Remove outliers one by one")
STATION = Message("Station")
STATIONS = Message("Stations")
STATUS = Message("Status")
RESERVATIONS = Message("Reservations")
SUSPECT = Message("suspect")
THEIR_NUMBERS = Message("Their numbers, such as 3,10.")
THIS_JOB_HOLDS_THE_TWO_EPOCHS_OF_A_COMPARISON_OPEN_IT_ON_THE_SITE_OR_WITH_THE_COMMAND_COMPARE = Message(
    "This job holds the two epochs of a comparison. Open it on the site, or with the command compare."
)
TO = Message("To")
TOTAL_STATION_AND_LEVELS = Message("Total station and levels")
TOO_HIGH = Message("too high")
TOO_LOW = Message("too low")
UNCONTROLLED = Message("uncontrolled")
UNTESTABLE = Message("untestable")
UP = Message("up")
USE_PRIOR_PRECISION = Message("Use a priori precision")
VARIANCE_FACTOR = Message("Variance factor")
VECTOR_TEST = Message("Vector test")
VERTICAL_SCALE_FACTOR = Message("Vertical scale factor")
WARNINGS = Message("Warnings")
WEIGHTS = Message("Weights")
WHAT_MOVED = Message("What moved")
WHAT_TO_OBSERVE = Message("What to observe")
WHICH_CONTROL = Message("Which control")
WRITING = Message("Writing")
YES = Message("yes")
ZONE = Message("Zone")


def statistic(symbol: str) -> Message:
    return Message("Statistic {symbol}", symbol=symbol)


def ellipse_at(confidence: float) -> Message:
    return Message("{level:g} % ellipse", level=100 * confidence)


def at_level(confidence: float) -> Message:
    return Message("At {level:g} %", level=100 * confidence)


def baseline(number: int) -> Message:
    return Message("baseline {number}", number=number)


def measurement(number: int | Message) -> Message:
    return Message("measurement {number}", number=number)


def control_in_plan(names: list[str]) -> Message:
    return Message("Control in plan only: {names}.", names=names)


def control_in_height(names: list[str]) -> Message:
    return Message("Control in height only: {names}.", names=names)


def columns_not_used(names: list[str]) -> Message:
    return Message("columns not used: {names}", names=names)


def columns_twice(names: list[str]) -> Message:
    return Message("More than one column holds {names}.", names=names)


def not_lengths(names: list[str]) -> Message:
    return Message("These columns are not in m, cm, mm or km: {names}.", names=names)


def ratios_of_groups(ratios: dict[Any, float]) -> list[Message]:
    return [
        Message("{ratio:.1f} for {group}", group=group, ratio=ratio)
        if round(ratio, 1)
        else Message("{ratio:.2g} for {group}", group=group, ratio=ratio)
        for group, ratio in ratios.items()
    ]


def with_gap(name: str, metres: float) -> Message:
    return Message("{name} ({apart})", name=name, apart=distance(metres))


def rows_are_windows(baselines: int, rows: int) -> Message:
    return Message(
        "Long sessions were solved in windows of time, one to a row, so the baselines ({baselines}) became "
        "{rows} rows. Windows show a session's noise. They are not new occupations, and they check no mark.",
        baselines=baselines,
        rows=rows,
    )
