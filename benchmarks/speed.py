"""Speed and memory, each against a baseline that is measured in the same run.

python -m benchmarks.speed [PART ...] [--sheet FILE]

The parts are solver, command, datums, shapes, snoop, procedure, small, rtk, mixed, dynadjust and million.
"""

import argparse
import compileall
import copy
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from re import findall

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import adjust
from adjust.base.arrays import diagonals
from adjust.core.graph import walk
from adjust.core.observations import Observations
from adjust.core.solution import Solution
from app.resources import EXAMPLES
from app.settings import Settings
from app.site import create_app
from benchmarks import dynadjust, networks, shots, traverses
from benchmarks.measure import Cost, call_seconds, command_cost

Rows = Iterator[tuple[str, str, str]]
FOLDER = tempfile.TemporaryDirectory()
ADJUST = [sys.executable, "-m", "app", "adjust"]


@cache
def survey(count: int) -> networks.Survey:
    return networks.state(count, np.random.default_rng(1))


@cache
def sheet(count: int) -> str:
    return str(survey(count).write(Path(FOLDER.name) / f"{count}.csv"))


@cache
def whole_command(count: int, *flags: str) -> Cost:
    return command_cost([*ADJUST, sheet(count), *flags], 3 if count <= 100_000 else 1)


def solved(case: networks.Survey) -> Solution:
    """Everything from the observations to each station's and each baseline's covariance."""
    stations, (start, end) = np.arange(len(case.xyz)), case.pairs.T
    held = np.isin(stations, case.control)
    approximate = walk(np.where(held[:, None], case.xyz, np.nan), start, end, case.vectors)
    solution = Solution(Observations(start, end, case.vectors, case.covariances), approximate, held)
    solution.cofactors(stations, stations)
    assert len(solution.adjusted_cofactors) == len(start)
    return solution


def normal_matrix(case: networks.Survey) -> sparse.csc_matrix:
    count = len(case.pairs)
    incidence = sparse.csr_matrix((np.tile([-1.0, 1.0], count), case.pairs.ravel(), 2 * np.arange(count + 1)))
    design = sparse.kron(incidence[:, np.setdiff1d(np.arange(len(case.xyz)), case.control)], np.eye(3), "csr")
    design.eliminate_zeros()
    weight = sparse.bsr_matrix((np.linalg.inv(case.covariances), np.arange(count), np.arange(count + 1)))
    return (design.T @ weight @ design).tocsc()


def solver() -> Rows:
    for count in (10_000, 100_000):
        case, normal = survey(count), normal_matrix(survey(count))
        factorise = partial(
            splu, normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        baseline = call_seconds(lambda: factorise().solve(np.ones(normal.shape[0])), 3)  # noqa: B023
        ours = call_seconds(partial(solved, case), 3)
        yield (
            f"Solution and covariances, {count:,} stations",
            f"{ours:.2f} s",
            f"{ours / baseline:.1f} × `splu` ({baseline:.2f} s)",
        )

        solution, sample = (
            solved(case),
            np.random.default_rng(0).choice(np.arange(len(case.control), count), 20, replace=False),
        )
        rows = (3 * (sample - len(case.control))[:, None] + np.arange(3)).ravel()
        direct = factorise().solve(sparse.identity(normal.shape[0], format="csc")[:, rows].toarray())[rows]
        blocks = np.array([direct[k : k + 3, k : k + 3] for k in range(0, len(rows), 3)])
        error = (
            np.abs(solution.cofactors(sample, sample) - blocks).max(axis=(1, 2))
            / np.abs(blocks).max(axis=(1, 2))
        ).max()
        redundancy = (
            3 * len(case.pairs)
            - diagonals(np.linalg.solve(case.covariances, solution.adjusted_cofactors)).sum()
        )
        yield (
            f"Accuracy, {count:,} stations",
            f"blocks within {error:.0e} of direct solves",
            f"redundancies − dof = {redundancy - solution.dof:.0e}",
        )


def command() -> Rows:
    for flags, label in (((), "Whole command"), (("--json", "-"), "With the full JSON")):
        small, large = whole_command(10_000, *flags), whole_command(100_000, *flags)
        yield f"{label}, 10,000 stations", str(small), ""
        yield f"{label}, 100,000 stations", str(large), f"{large.seconds / small.seconds:.1f} × 10,000"


def targets(extra: str | None = None) -> Rows:
    """The two ratios that the project has set itself."""
    normal = normal_matrix(survey(100_000))
    factorise = partial(splu, normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    baseline, ours = (
        call_seconds(lambda: factorise().solve(np.ones(normal.shape[0])), 3),
        whole_command(100_000),
    )
    yield (
        "Whole command, 100,000 stations",
        str(ours),
        f"{ours.seconds / baseline:.1f} × `splu` ({baseline:.2f} s)",
    )
    if extra:
        as_json = command_cost([*ADJUST, extra, "--json", str(Path(FOLDER.name) / "result.json")], 3)
        every = command_cost([*ADJUST, extra, "--out", str(Path(FOLDER.name) / "out")], 3)
        yield f"`--out`, {Path(extra).name}", str(every), f"{every.seconds / as_json.seconds:.1f} × `--json`"


def datums() -> Rows:
    for datum in ("minimal", "weighted", "reproducing", "free", "helmert"):
        cost = whole_command(100_000, "--datum", datum, "--control-sigma", "0.005")
        yield (
            f"`--datum {datum}`, 100,000 stations",
            str(cost),
            f"{cost.seconds / whole_command(100_000).seconds:.2f} × fixed",
        )


def shapes(extra: str | None = None) -> Rows:
    rng = np.random.default_rng(2)
    cases = {
        "Corridor, 20,000 stations": networks.corridor(20_000, rng),
        "One base, 20,000 radial baselines": networks.radial(20_000, rng),
        "Five hubs tied to 10,000 stations": networks.radial(10_000, rng, hubs=5),
        "1,000 separate parts of 20": networks.islands(1000, 20, rng),
    }
    paths = {
        label: case.write(Path(FOLDER.name) / f"shape{k}.csv")
        for k, (label, case) in enumerate(cases.items())
    }
    for label, path in (paths | ({Path(extra).name: Path(extra)} if extra else {})).items():
        cost = command_cost([*ADJUST, str(path)], 2)
        yield label, str(cost), f"{cost.seconds / whole_command(10_000).seconds:.1f} × 10,000"
    dense = networks.tangle(100_000, rng).write(Path(FOLDER.name) / "tangle.csv")
    yield (
        "100,000 stations tied at random",
        str(command_cost([*ADJUST, str(dense)], 1, expected_status=2)),
        "refused",
    )


def snoop() -> Rows:
    rng, case = np.random.default_rng(3), survey(10_000)
    spoilt = case.with_error(
        rng.choice(len(case.pairs), 50, replace=False), rng.normal(0, 0.3, (50, 3))
    ).network()
    plain = call_seconds(lambda: adjust.adjust(case.network()), 2)
    for alpha0 in ("auto", 0.001):
        removed = len(adjust.adjust(spoilt, snoop=True, alpha0=alpha0).to_dict()["removed"])
        seconds = call_seconds(partial(adjust.adjust, spoilt, snoop=True, alpha0=alpha0), 1)
        label = f"Snooping 10,000 stations with 50 blunders, `--alpha0 {alpha0}` ({removed} removed)"
        yield label, f"{seconds:.2f} s", f"{seconds / plain:.1f} × a plain `adjust()`"


def procedure() -> Rows:
    rng = np.random.default_rng(4)
    large = survey(10_000)
    for case, blunders in (
        (networks.well_connected(50, rng), 3),
        (large, 0),
        (large, 50),
        (large, len(large.pairs) // 20),
    ):
        rows = rng.choice(len(case.pairs), blunders, replace=False)
        optimistic = replace(case, covariances=case.covariances / 49)
        network = optimistic.with_error(rows, rng.normal(0, 0.3, (blunders, 3))).network()
        plain, whole = (call_seconds(partial(adjust.adjust, network, auto=auto), 2) for auto in (False, True))
        label = f"`--auto`, {len(case.xyz):,} stations with optimistic sigmas and {blunders} blunders"
        yield label, f"{whole:.2f} s", f"{whole / plain:.1f} × a plain `adjust()`"


def small() -> Rows:
    imports = command_cost([sys.executable, "-c", "import numpy, pandas"], 9)
    cost = command_cost([*ADJUST, str(EXAMPLES / "ghilani.csv")], 9)
    yield (
        "The command on the example",
        str(cost),
        f"{cost.seconds / imports.seconds:.2f} × `import numpy, pandas`",
    )
    site, fresh = create_app(Settings(data_dir=Path(FOLDER.name), rate_per_minute=0)), iter(range(2, 99))

    def page() -> str:
        return site.test_client().get(f"/results/example-ghilani?variance={next(fresh)}").text  # never cached

    def with_figures() -> None:
        with ThreadPoolExecutor(4) as pool:
            list(
                pool.map(
                    lambda address: site.test_client().get(address.replace("&amp;", "&")),
                    findall(r'<img src="(/results[^"]+)', page()),
                )
            )

    yield "The example's page, warm server", f"{call_seconds(page, 5):.3f} s", ""
    yield "The same with all its figures", f"{call_seconds(with_figures, 3):.2f} s", ""


def rtk(count: int = 5000) -> Rows:
    """From the upload to the result's page, on a warm server."""
    site = create_app(Settings(data_dir=Path(FOLDER.name), rate_per_minute=0)).test_client()
    fresh = iter(range(2, 99))

    def seconds(*texts: str, **options: str) -> float:
        def upload() -> None:
            files = [(io.BytesIO(text.encode()), f"{k}.txt") for k, text in enumerate(texts)]
            form = {"file": files, "variance": next(fresh), **options}  # never cached
            assert site.post("/adjust", data=form, follow_redirects=True).status_code == 200

        return call_seconds(upload, 5)

    radial = networks.radial(count, np.random.default_rng(1)).write(Path(FOLDER.name) / "radial.csv")
    ordinary, from_one = (seconds(Path(path).read_text()) for path in (sheet(round(count / 2.1)), radial))
    yield f"About {count:,} baselines of a network, upload to result", f"{ordinary:.2f} s", ""
    yield f"{count:,} baselines from one station", f"{from_one:.2f} s", ""
    for name, write in (("a list", shots.as_list), ("Emlid's CSV", shots.as_emlid), ("RW5", shots.as_rw5)):
        own = seconds(write(shots.points(count)), shots.CONTROL, base_height="1.67")
        ratios = f"{own / ordinary:.2f} × the network, {own / from_one:.2f} × those from one station"
        yield f"{count:,} RTK shots in {name}", f"{own:.2f} s", ratios


def against_dynadjust() -> Rows:
    for count in (3000, 10_000) if dynadjust.available() else ():
        dynadjust.write_survey(survey(count), Path(FOLDER.name))
        theirs, ours = dynadjust.best_cost(Path(FOLDER.name)), whole_command(count)
        yield (
            f"`dnaadjust --phased`, {count:,} stations",
            str(theirs),
            f"our command takes {ours.seconds / theirs.seconds:.2f} × that",
        )


def mixed() -> Rows:
    """Half the stations are on traverses."""
    site, folder = traverses.town(10_000), Path(FOLDER.name)
    for name, content in site.files():
        (folder / name).write_bytes(content)
    files = [str(folder / name) for name, _ in site.files()]
    plain, ours = whole_command(10_000), command_cost([*ADJUST, *files], 3)
    yield (
        f"Whole command, {len(site.marks):,} stations, mixed",
        str(ours),
        f"{ours.seconds / plain.seconds:.1f} × baselines ({plain})",
    )
    auto = command_cost([*ADJUST, *files, "--auto"], 1)
    yield "The same with `--auto`", str(auto), f"{auto.seconds / ours.seconds:.1f} × that"
    slipped = copy.deepcopy(site)
    slipped.book[len(site.book) // 2]["slope_distance"] += 10
    (folder / "book.csv").write_bytes(traverses.as_sheet(slipped.book))
    gross = command_cost([*ADJUST, *files], 1)
    yield "The same with a distance 10 m off", str(gross), f"{gross.seconds / ours.seconds:.1f} × the first"
    if not dynadjust.available():
        return
    dynadjust.write_site(site, folder)
    theirs, by_them = dynadjust.best_cost(folder), dynadjust.adjusted(folder)
    by_us = adjust.adjust(
        adjust.read(folder / "net.stn", folder / "net.msr"), refraction=0, deflection_sec=0
    ).stations
    apart = np.abs(by_us[list("xyz")].to_numpy() - [by_them[name] for name in by_us.index]).max()
    yield (
        "`dnaadjust --phased` on it",
        f"{theirs}, within {1e3 * apart:.1f} mm of ours",
        f"our command takes {ours.seconds / theirs.seconds:.2f} × that",
    )


def million() -> Rows:
    yield "Whole command, 1,000,000 stations", str(whole_command(1_000_000)), ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="by default, all but million")
    parser.add_argument("--sheet", help="one more network to time among the shapes")
    given = parser.parse_args()
    for package in ("adjust", "app"):  # as installing does
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    parts = {part.__name__: part for part in (solver, command, datums, snoop, procedure, small, rtk, mixed)}
    parts |= {"targets": partial(targets, given.sheet), "shapes": partial(shapes, given.sheet)}
    parts |= {"dynadjust": against_dynadjust}
    print(f"{os.cpu_count()} cores, NumPy {np.__version__}\n\n| Case | Measured | Ratio |\n|---|---|---|")
    for name in given.parts or parts:
        for row in (parts | {"million": million})[name]():
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
