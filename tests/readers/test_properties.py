"""What holds for every reader: a network reads back the same, and damage never gives a traceback."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import adjust
from tests.readers.test_formats import JUNK
from tests.readers.writers import WRITERS, baselines, pick, written
from tests.support import adjusted, read_text


@pytest.mark.parametrize("kind", WRITERS)
def test_a_network_reads_back_the_same(kind):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        truth = baselines(rng)
        network = read_text(*written(kind, truth, rng))
        got = network.baselines
        ends = [(network.names[a], network.names[b]) for a, b in zip(got.start, got.end, strict=True)]
        assert ends == [(b.start, b.end) for b in truth], seed
        assert_allclose(got.vectors, [b.delta for b in truth], rtol=0, atol=1e-5, err_msg=str(seed))
        assert_allclose(
            got.covariances, [b.covariance for b in truth], rtol=1e-5, atol=1e-12, err_msg=str(seed)
        )


@pytest.mark.parametrize("kind", WRITERS)
def test_a_damaged_or_cut_file_gives_a_result_or_an_input_error(kind):
    refused = 0
    for seed in range(80):
        rng = np.random.default_rng(seed)
        content, *others = written(kind, baselines(rng), rng)
        for _ in range(pick(rng, 1, 1, 3)):
            at = rng.integers(len(content) + 1)
            content = content[:at] + pick(rng, *JUNK) + content[at + pick(rng, 0, 1, 1, 8, 80, 10**6) :]
        try:
            result = adjusted(read_text(content, *others))
        except adjust.InputError as error:
            refused += 1
            assert error.text("en") != error.text("pt")
        else:
            assert all(np.isfinite(station["xyz"]).all() for station in result["stations"]), seed
    assert refused
