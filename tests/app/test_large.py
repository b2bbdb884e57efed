"""The short cuts that only a large network takes give what the plain way gives."""

import numpy as np
import pytest

import adjust
from adjust.analysis import head_start
from adjust.base.runtime import Budget, within
from adjust.readers.sheets import delimited
from app.cli import sharing
from app.tasks import TASKS
from benchmarks import networks
from tests.support import adjusted, edited, example, read_text, refusal

needs_fork = pytest.mark.skipif(sharing.cores() < 2, reason="work is shared only on Linux, with two cores")


@needs_fork
@pytest.mark.parametrize("options", [{}, {"datum": "free"}, {"scale": "auto"}, {"snoop": True, "reverse": 5}])
def test_a_head_start_changes_no_figure(monkeypatch, options):
    network = networks.well_connected(60, np.random.default_rng(1)).with_error(3, np.full(3, 0.3)).network()
    plain = adjusted(network, **options)
    monkeypatch.setattr(head_start, "WORTH_IT", range(10**6))
    with within(Budget(may_fork=True)):
        assert adjusted(network, **options) == plain


@needs_fork
def test_shared_exports_are_the_same(monkeypatch):
    writers = TASKS["adjust"].run([example("recife")], adjust.Options()).writers
    some = {name: writers[name] for name in ("coordinates.csv", "network.geojson", "figures/network.svg")}
    plain = dict(sharing.made(some, "pt", 6))
    assert dict(sharing.made(some, "pt", sharing.WORTH_SHARING.start)) == plain


@pytest.mark.parametrize(
    "more", ["", "# a remark" + "," * 12 + "\n", "3,4,1,1,1,1,1,1\n", edited().splitlines()[0] + "\n"]
)
def test_a_sheet_that_is_split_at_once_reads_the_same(monkeypatch, more):
    text = edited() + more.replace("a remark", "remark")
    plain = adjusted(read_text(text))
    monkeypatch.setattr(delimited, "LONG_TEXT", 0)
    assert adjusted(read_text(text)) == plain
    assert (refusal(read_text, edited(D5="")).row, refusal(read_text, edited(C7="x")).column) == (5, "C")
