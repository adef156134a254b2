import math
from functools import reduce

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from desim.exact import chains
from desim.exact.chains import long_run, mean_time_to_exit
from desim.exact.graph import Unsolvable
from desim.exact.iteration import iterate
from desim.exact.links import links_of


def first(size):
    return np.eye(1, size)[0]


def birth_death(up, down):
    return sparse.diags_array([up, down], offsets=[1, -1], format="csr")


def independent(pairs):
    """Two-state units side by side, and their product form."""
    rates = reduce(lambda a, b: sparse.kronsum(b, a), (sparse.csr_array([[0, f], [r, 0]]) for f, r in pairs))
    return rates, reduce(np.kron, (np.array([r, f]) / (f + r) for f, r in pairs))


def stiff(size, seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-3, 8, (size, size)) * (random.random((size, size)) < 3 / size)
    rates += np.roll(np.diag(10 ** random.uniform(-3, 8, size)), 1, axis=1)
    np.fill_diagonal(rates, 0)
    return rates


@pytest.mark.parametrize("size", [2, 7, 65])
def test_stiff_chains_agree_with_sixty_digits(size):
    rates, exits = stiff(size, size), 1e-10 * first(size)[::-1]
    with mpmath.workdps(60):
        matrix = -mpmath.matrix(rates.T.tolist())
        for state in range(size):
            matrix[state, state] = mpmath.fsum([*rates[state], exits[state]])
        time = float(sum(mpmath.lu_solve(matrix, first(size).tolist())))
        matrix[size - 1, :] = mpmath.ones(1, size)
        shares = [float(share) for share in mpmath.lu_solve(matrix, first(size)[::-1].tolist())]
    assert_allclose(long_run(rates, first(size)), shares, rtol=1e-13)
    assert mean_time_to_exit(sparse.csr_array(rates), exits, first(size)) == pytest.approx(time, rel=1e-13)


@pytest.mark.parametrize("padding", [0, 100])
def test_closed_classes_are_weighted_by_the_chance_to_end_in_them(padding):
    rates = np.zeros((5 + padding, 5 + padding))
    rates[0, 1], rates[0, 3], rates[1, 2], rates[2, 1], rates[4, 0] = 1, 3, 2, 6, 1
    start = np.pad([0.8, 0, 0.2], (0, 2 + padding))
    assert_allclose(long_run(rates, start), np.pad([0, 0.3, 0.1, 0.6], (0, 1 + padding)))


def test_an_embedded_chain_gives_visits_per_hour():
    chances = np.array([[0, 0.5, 0, 0.5], [0, 0.5, 0.5, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    assert_allclose(long_run(chances, first(4), np.array([9, 1, 2, 5])), [0, 0.25, 0.125, 0.1])
    assert mean_time_to_exit([[0.75]], [0.25], [0.5], [3.0]) == pytest.approx(6)


def test_negative_interpolation_weights_are_solved_as_they_stand():
    size, random = 300, np.random.default_rng(1)
    chances = random.random((size, size)) - 0.05
    chances /= chances.sum(axis=1, keepdims=True)
    assert_allclose(long_run(chances, first(size), np.ones(size)), np.linalg.matrix_power(chances, 64)[0], rtol=1e-11)


def test_an_exit_that_may_never_come_takes_for_ever():
    rates = np.array([[0, 1e-20], [0, 0]])
    assert mean_time_to_exit(rates, [1, 0], [1, 0]) == math.inf
    assert mean_time_to_exit(rates * 0, [2, 0], [1, 0]) == 0.5
    assert mean_time_to_exit(rates, [0, 0], [0, 0]) == 0


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize(("size", "ratio"), [(100_000, 0.99), (200, 1e-11), (45, 1e-11)])
def test_far_tails_keep_their_digits(size, ratio, flipped):
    rates = birth_death(*[np.full(size - 1, ratio), np.ones(size - 1)][:: -1 if flipped else 1])
    shares = long_run(rates, first(size))[:: -1 if flipped else 1]
    assert_allclose(shares, (1 - ratio) * ratio ** np.arange(size), rtol=1e-10, atol=1e-305)


def test_two_peaks_are_weighed_across_a_valley_deeper_than_floats_go():
    up = np.repeat([1e-3, 1.0], 200)
    shares = long_run(birth_death(up, up[::-1]), first(401))
    assert_allclose(shares[[0, -1]], 0.999 / 2, rtol=1e-12)


def test_a_long_chain_with_an_exit_from_every_state():
    size = 20_000
    rates = birth_death(np.ones(size - 1), np.ones(size - 1))
    assert mean_time_to_exit(rates, np.full(size, 1e-9), first(size)) == pytest.approx(1e9, rel=1e-11)


def test_a_wide_chain_has_its_product_form_by_either_method():
    rates, shares = independent([(1e-4 * n, 0.05 * n**2) for n in range(1, 11)])
    assert_allclose(long_run(rates, first(1024)), shares, rtol=1e-12)
    assert_allclose(iterate(links_of(rates)), shares, rtol=1e-10)


def test_iteration_weighs_the_slow_parts_of_a_stiff_chain():
    rates, shares = independent([(10.0 ** (n - 13), 10.0 ** (n - 11)) for n in range(12)])
    assert_allclose(iterate(links_of(rates)), shares, rtol=1e-10)


def test_iteration_that_cannot_weigh_slow_parts_is_refused(monkeypatch):
    monkeypatch.setattr(chains, "MOST_WORK", 0)
    monkeypatch.setattr("desim.exact.iteration._Sweeps.by_aggregation", lambda *_: None)
    rates, _ = independent([(1e-16, 3e-16), *[(1.0, 2.0)] * 7])
    with pytest.raises(Unsolvable, match="256 states is too wide"):
        long_run(rates, first(256))
