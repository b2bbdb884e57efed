"""What a file from the field holds: events, gaps, moves, and the ways in which receivers write it."""

import re

import numpy as np
import pytest

from adjust.rinex import corrections
from adjust.rinex.antennas import antenna_name
from adjust.rinex.campaign import gather
from tests.oracle import east_north_up
from tests.rinex.jobs import MARKS, adjustment, assert_at, needs_engine, recorded, solved, warnings
from tests.rinex.sky import event, navigation
from tests.support import by_name, refusal

pytestmark = needs_engine
HOUR = {"minutes": (0, 60)}
EAST = east_north_up(MARKS["B"])[0]
EVERY_SATELLITE = np.random.default_rng(1).integers(-40, 40, (30, 2))


def moved(metres, after=0, until=np.inf, axis=0):
    return lambda minute: metres * np.eye(3)[axis] * (after <= minute < until)


def job(tmp_path, corrected=(), **rover):
    campaign, baselines = solved(
        tmp_path, corrected, a=recorded("A", **HOUR), b=recorded("B", **HOUR, **rover)
    )
    listed = [(setup.station, round((setup.end - setup.start) / 60)) for setup in campaign.setups]
    return campaign, adjustment(campaign, baselines), listed[1:]


@pytest.mark.parametrize("version", ["2.11", "3.04"])
def test_events_give_each_mark_its_name_and_its_height(tmp_path, version):
    events = {0: event(2), 1: event(3, "B", 1.5), 25: event(2), 30: event(3, "B2", 1.9), 59: event(2)}

    def away(minute):
        return (0, 0, 0) if minute < 25 else (18, 0, 0.4) if minute >= 30 else (3 * minute - 72, 1, 0)

    campaign, result, listed = job(tmp_path, version=version, stated=2.0, events=events, away=away)
    assert (listed, warnings(campaign)) == ([("B", 24), ("B2", 28)], {})
    assert_at(result, "B")
    assert_at(result, "B2", MARKS["B"] + 18 * EAST)


@pytest.mark.parametrize(
    ("rover", "listed"),
    [
        ({"marker": "", "stated": 1.4, "events": {2: event(4, "B", 1.5)}}, [("B", 58)]),
        ({"events": {4: event(2), 6: event(3, "B2")}}, [("B", 4), ("B2", 54)]),
        (
            {"events": {59: event(2), 59.5: event(3, height=1.9)}, "logs": lambda minute: minute < 59},
            [("B", 58)],
        ),
    ],
    ids=["named late", "short first mark", "next mark never begun"],
)
def test_events_at_the_ends_of_a_file(tmp_path, rover, listed):
    _, result, found = job(tmp_path, **rover)
    assert found == listed
    assert_at(result, "B", within=0.01)


@pytest.mark.parametrize(("rise", "count"), [(0.0, 1), (0.5, 2)])
def test_a_new_height_corrects_the_old_one_unless_the_antenna_rose(tmp_path, rise, count):
    events = {30: event(4, height=1.5 + rise)}
    campaign, result, listed = job(tmp_path, stated=1.0 + rise, events=events, away=moved(rise, 30, axis=2))
    assert (len(listed), "height_corrected" in warnings(campaign)) == (count, not rise)
    assert_at(result, "B")
    assert not by_name(result["stations"])["B"]["checked"]


@pytest.mark.parametrize(
    "rover",
    [
        {"away": moved(0.5, until=3)},
        {"away": moved(0.07, until=3)},
        {"away": moved(-0.3, after=57, axis=2)},
        {"away": lambda minute: (max(4 - minute, 0) * 5, 0, 0)},
        {"away": moved(0.5, until=3), "slips": {3: EVERY_SATELLITE}},
        {"away": moved(40, until=20), "logs": lambda minute: not 2 < minute < 20},
    ],
    ids=["start", "bump", "end", "walk", "lock lost", "stray epochs"],
)
def test_a_start_or_an_end_elsewhere_is_trimmed_and_told(tmp_path, rover):
    campaign, result, listed = job(tmp_path, **rover)
    assert (len(listed), warnings(campaign).keys()) == (1, {"epochs_left_out"})
    assert_at(result, "B")


@pytest.mark.parametrize(
    ("metres", "how"),
    [(2, {}), (18, {"slips": {30: EVERY_SATELLITE}}), (18, {"logs": lambda minute: not 24 < minute < 34})],
    ids=["lock kept", "lock lost", "gap"],
)
def test_a_second_place_with_no_event_is_a_set_up_to_be_named(tmp_path, metres, how):
    _, result, listed = job(tmp_path, away=moved(metres, 30), **how)
    assert ([name for name, _ in listed], result["summary"]["standing"]) == (["B", "B/2"], "unresolved")
    named = [{"file": "b", "occupation": "1"}, {"file": "b", "occupation": "2", "station": "M2"}]
    _, result, _ = job(tmp_path, named, away=moved(metres, 30), **how)
    assert result["summary"]["standing"] == "unchecked"
    assert_at(result, "B")
    assert_at(result, "M2", MARKS["B"] + metres * EAST)


def test_a_move_that_only_the_solutions_show_is_not_averaged(tmp_path):
    campaign, result, _ = job(tmp_path, away=moved(1.0, 30), logs=lambda minute: not 25 < minute < 35)
    assert re.search(
        r"12:35:00–12:59:30 the solution is (1\.00 m|99\d mm)", warnings(campaign)["antenna_moved"]
    )
    assert result["summary"]["standing"] == "unresolved"
    assert_at(result, "B")


def test_a_pause_does_not_check_a_mark(tmp_path):
    files = {"b1": recorded("B", minutes=(0, 20)), "b2": recorded("B", minutes=(35, 60))}
    result = adjustment(*solved(tmp_path, a=recorded("A", **HOUR), **files))
    assert (result["summary"]["dof"], result["summary"]["standing"]) == (3, "unchecked")


def _swapped(text):
    header, *epochs = re.split(rb"(?m)^(?=>)", text)
    epochs[7], epochs[8] = epochs[8], epochs[7]
    return header + b"".join([*epochs[:20], epochs[19], *epochs[20:]])


@pytest.mark.parametrize(
    "rover",
    [
        lambda: _swapped(recorded("B")),
        lambda: recorded("B", minutes=(7 / 60, 20), interval=15.0),
        lambda: recorded("B", version="2.11").replace(b"\n", b"\r\n"),
        lambda: recorded("B", minutes=(0, 10)) + recorded("B", minutes=(10, 20), signals=("1C", "5Q")),
        lambda: recorded("B", events={0: event(2)}),
        lambda: recorded("B", events={5: event(4), 9: event(5)}),
    ],
    ids=["out of order", "off the grid", "version 2", "files joined", "all called kinematic", "idle events"],
)
def test_ordinary_files_are_one_set_up_and_fix(tmp_path, rover):
    campaign, (baseline,) = solved(tmp_path, a=recorded("A"), b=rover())
    assert (len(campaign.setups), baseline.fix, warnings(campaign)) == (2, "fixed", {})
    assert_at(adjustment(campaign, [baseline]), "B")


def test_a_damaged_epoch_costs_only_itself(tmp_path):
    lines = recorded("B", version="2.11").splitlines(keepends=True)
    campaign, baselines = solved(tmp_path, a=recorded("A"), b=b"".join(lines[:100] + lines[101:]))
    assert warnings(campaign) == {"damaged_epochs": "b: Damaged epochs were left out: 1."}
    assert_at(adjustment(campaign, baselines), "B")


def test_orbits_are_read_in_any_order_and_under_any_header(tmp_path):
    galileo = navigation().replace(b"G: GPS    ", b"E: GALILEO").replace(b"\nG", b"\nE")
    _, (baseline,) = solved(tmp_path, nav=galileo, gps=navigation(), a=recorded("A"), b=recorded("B"))
    assert baseline.fix == "fixed"


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        (lambda: {"b": recorded("B").replace(b"L1C", b"D1C")}, "no carrier phase"),
        (lambda: {"b": recorded("B").replace(b"C1C", b"S1C")}, "no code observations"),
        (lambda: {"b": recorded("B").replace(b"\nG", b"\nE")}, "orbits for too few of its satellites"),
        (lambda: {"b": recorded("B", minutes=(1, 20), interval=120.0), "a": recorded("A", interval=120.0)},
         "too few epochs at the same times"),
    ],
)  # fmt: skip
def test_with_no_solution_the_true_reason_is_given(tmp_path, files, reason):
    said = str(refusal(adjustment, *solved(tmp_path, **{"a": recorded("A"), **files()})))
    assert reason in said
    assert "No other receiver" not in said


@pytest.mark.parametrize("text", ["-", "", "-Unknown-", "UNKNOWN  NONE", "---- NONE", "n/a"])
def test_a_placeholder_is_no_antenna(text):
    assert antenna_name(text) == ""


def test_a_slant_height_is_reduced_and_survives_the_list(tmp_path):
    """1.6 m up and 0.12 m out is 1.60449 m of tape. The rim is 0.1 m above the reference point."""
    setups = gather([("nav", navigation()), ("b", recorded("B", stated=0.0))], tmp_path).setups
    corrections.correct(setups, [{"file": "b", "height": "1,60449", "radius": "0,12", "rim": "0.1"}], None)
    assert setups[0].offset[2] == pytest.approx(1.5, abs=1e-5)
    corrections.correct(setups, corrections.corrections_in("", corrections.as_sheet(setups, "pt")), None)
    assert setups[0].offset[2] == pytest.approx(1.5, abs=1e-5)
    for row, said in (({"radius": "12"}, "in metres"), ({"height": "0.1", "radius": "0.12"}, "longer than")):
        assert "s.csv, row 2" in str(
            error := refusal(corrections.correct, setups, [{"file": "b", **row}], "s.csv")
        )
        assert said in str(error)
    assert "no occupation 2" in str(
        refusal(corrections.correct, setups, [{"file": "b", "occupation": "2"}], None)
    )


def test_a_list_typed_with_spaces_and_capitals_is_still_read():
    typed = b'sep=,\nFile , Station, HEIGHT\nb, "M 2", 1.5\n'
    assert corrections.corrections_in("", typed) == [{"file": "b", "station": "M 2", "height": "1.5"}]


def with_line(label, *lines):
    """The rover's file, with that line of its header typed anew."""
    text = recorded("B", height=1.523, stated=0.0).decode()
    return re.sub(rf"(?m)^.{{60}}{label}$", "\n".join(line + label for line in lines), text)


@pytest.mark.parametrize(
    "lines",
    [
        ["        1,5230        0,0000        0,0000".ljust(60)],
        ["        1.523        0.0000        0.0000".ljust(59)],
        ["1.523,0.000,0.000".ljust(60)],
        ["\t1.523\t0\t0\t"],
        ["        1.5230".ljust(60)],
        ["  0.152300E+01  0.000000E+00  0.000000E+00".ljust(60)],
        [
            "        0.0000        0.0000        0.0000".ljust(60),
            "        1.5230        0.0000        0.0000".ljust(60),
        ],
    ],
    ids=["decimal comma", "label pushed left", "commas between", "tabs", "alone", "exponent", "twice"],
)
def test_a_height_that_was_typed_into_the_header_is_read(tmp_path, lines):
    (setup,) = gather([("b", with_line("ANTENNA: DELTA H/E/N", *lines).encode())], tmp_path).setups
    assert setup.offset.tolist() == [0, 0, 1.523]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_marks_name_keeps_its_accents(tmp_path, encoding):
    content = with_line("MARKER NAME", "São João nº 1".ljust(60)).encode(encoding)
    assert [setup.station for setup in gather([("b", content)], tmp_path).setups] == ["São João nº 1"]


@pytest.mark.parametrize(
    ("typed", "doubt", "standing"),
    [("152.3", "antenna_height_odd", "unresolved"), ("0 1.523", "antenna_beside_mark", "unchecked")],
)
def test_a_height_in_centimetres_or_in_the_wrong_column_is_told(tmp_path, typed, doubt, standing):
    rover = with_line("ANTENNA: DELTA H/E/N", typed.ljust(60)).encode()
    campaign, baselines = solved(tmp_path, a=recorded("A"), b=rover)
    assert doubt in warnings(campaign)
    assert adjustment(campaign, baselines)["summary"]["standing"] == standing
