import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simtest.dynamics.catch_equation import solve_fishing
from simtest.engine import lane_math, running
from simtest.engine.kernel import kernel
from simtest.engine.lanes import WIDTH, LaneArray
from simtest.engine.monte_carlo import quantiles
from simtest.engine.normals import fill_normal
from simtest.engine.streams import Draws
from tests.support import ROOT
from tests.twins import smpar_fit


@kernel
def _apply(values, count, loss, out):
    for at in range(count):
        out[0, at] = lane_math.exp(values[at])
        out[1, at] = lane_math.log(values[at])
        out[2, at], out[3, at], out[4, at], out[5, at] = solve_fishing(values[at], loss)


def in_lanes(values, loss=0.5):
    """exp, log, and the four results of the catch equation."""
    count = -(-len(values) // WIDTH)
    given, out = LaneArray(count), LaneArray(6, count)
    given.values.ravel()[: len(values)] = values
    _apply(given, count, loss, out)
    return out.values.reshape(6, -1)[:, : len(values)].copy()


def ulps(found, exact):
    return np.abs((found - exact) / np.spacing(np.abs(exact).astype(float))).max()


def test_exp_and_log_are_within_two_ulp_over_their_range():
    random = np.random.default_rng(1)
    x = np.concatenate([random.uniform(-708, 709, 100_000), random.normal(0, 1, 100_000), [0.0]])
    assert ulps(in_lanes(x)[0], np.exp(x.astype(np.longdouble))) <= 2
    x = np.concatenate(
        [10 ** random.uniform(-307, 307, 100_000), 1 + random.normal(0, 0.1, 50_000)]
    )
    x = np.concatenate([x, 1 + 10 ** random.uniform(-15, -2, 10_000), np.sqrt([0.5, 2.0])])
    assert ulps(in_lanes(x)[1], np.log(x.astype(np.longdouble))) <= 2


@kernel
def _in_singles(values, count, doubles, out):
    for at in range(count):
        out[0, at], out[1, at] = lane_math.exp(values[at]), lane_math.log(values[at])
        out[2, at] = doubles[at] + 0.0 * values[at]


def test_single_lanes_are_within_two_of_their_own_ulp_and_round_what_they_meet():
    random, count = np.random.default_rng(1), 1000
    given, doubles, out = LaneArray(count, single=True), LaneArray(count), LaneArray(3, count)
    doubles[:] = random.random((count, WIDTH))
    powers = random.uniform(-85, 85, (count, WIDTH))
    for row, exact, values in ((0, np.exp, powers), (1, np.log, np.exp(powers * doubles[:] ** 4))):
        given[:] = values
        _in_singles(given, count, doubles, out)
        wanted = exact(given[:].astype(float))
        assert (abs(out[row] - wanted) <= 2 * np.spacing(abs(wanted).astype(np.float32))).all()
    np.testing.assert_array_equal(out[2], doubles[:].astype(np.float32))


def test_what_has_no_logarithm_gives_nan_and_nan_stays():
    exp, log, *_ = in_lanes([np.nan, 0.0, -1.0, np.inf, 1.0])
    assert np.isnan(exp[0])
    assert np.isnan(log[:4]).all()
    assert log[4] == 0


@given(loss=st.floats(-0.8, 3), near_zero=st.floats(-0.06, 0.06))
def test_solved_fishing_returns_the_catch_and_rises_with_it(loss, near_zero):
    fishing = np.unique([0, 1e-9, *np.geomspace(1e-4, 2, 30), max(-loss, 0), abs(near_zero - loss)])
    shares = np.array([smpar_fit.catch_share(f, loss) for f in fishing])
    _, _, solved, survival, _, _ = in_lanes(shares, loss)
    np.testing.assert_allclose(solved, fishing, rtol=1e-11, atol=1e-250)
    np.testing.assert_allclose(survival, np.exp(-fishing - loss), rtol=1e-11)
    assert (np.diff(in_lanes(np.linspace(0, shares[-1], 50), loss)[2]) > 0).all()


@pytest.mark.parametrize(("loss", "highest"), [(-0.3, 4), (0.0, 8), (0.6, 19), (3.0, 19)])
def test_the_last_step_for_fishing_is_short_enough_however_heavy_it_is(loss, highest):
    fishing = np.linspace(0.001, highest, 5000)
    shares = -fishing * np.expm1(-fishing - loss) / (fishing + loss)
    np.testing.assert_allclose(in_lanes(shares, loss)[3], np.exp(-fishing - loss), rtol=1e-11)


@pytest.mark.parametrize("loss", [-0.3, 0.0, 0.6])
def test_fishing_has_the_right_derivatives_by_log_biomass(loss):
    shares, step = np.array([0.01, 0.29, 0.3, 0.7]), 1e-4
    _, _, fishing, _, first, second = in_lanes(shares, loss)
    up, down = (in_lanes(shares * np.exp(-shift), loss)[2] for shift in (step, -step))
    np.testing.assert_allclose(first, (up - down) / (2 * step), rtol=1e-6)
    np.testing.assert_allclose(second, (up - 2 * fishing + down) / step**2, rtol=1e-4)


def test_a_catch_that_cannot_be_taken_gives_nan():
    assert np.isnan(in_lanes([0.99, 1.5, 1e9], 0.6)[2]).all()
    taken, too_much = in_lanes([1.02, 1.2], -0.3)[2]  # growth lets a catch exceed the biomass
    assert taken == pytest.approx(smpar_fit.solve_fishing(1.02, -0.3))
    assert np.isnan(too_much)


def test_a_draw_depends_on_seed_replicate_kind_and_year_alone():
    whole = Draws(7, 0, 4500).normal("survey", 1950, 80)
    np.testing.assert_array_equal(
        Draws(7, 2000, 4200).normal("survey", 1983, 3), whole[2000:4200, 33:36]
    )
    for other in (
        Draws(8, 0, 4500).normal("survey", 1950, 80),
        Draws(7, 0, 4500).normal("x", 1950, 80),
    ):
        assert abs(np.corrcoef(whole.ravel(), other.ravel())[0, 1]) < 0.015
    assert len(np.unique(whole)) == whole.size
    assert whole.std() == pytest.approx(1, abs=0.01)


def test_the_compiled_normal_draws_are_numpy_s_own():
    ours = np.empty(500_000)  # with some 130 from the tail, which has a method of its own
    for seed in (0, 1994):
        fill_normal(np.random.PCG64DXSM(seed), ours)
        theirs = np.random.Generator(np.random.PCG64DXSM(seed)).standard_normal(len(ours))
        is_tail = np.abs(theirs) > 3.65
        np.testing.assert_array_equal(ours[~is_tail], theirs[~is_tail])
        np.testing.assert_array_max_ulp(ours[is_tail], theirs[is_tail])  # a compiler may fuse


@pytest.mark.parametrize("count", [1, 2, 4096, 4097, 20_000])
def test_quantiles_are_exact_with_ties_and_outliers(count):
    random, shares = np.random.default_rng(count), [0.05, 0.5, 0.95]
    for values in (
        random.standard_cauchy(count) ** 9,
        random.integers(0, 3, count) / 3,
        np.ones(count),
    ):
        found = [value for value, _ in quantiles(values, shares)]
        np.testing.assert_allclose(found, np.quantile(values, shares), rtol=1e-12)
        for left_out in (3, 50_000):
            mixed = random.permutation(np.append(values, np.full(left_out, np.inf)))
            np.testing.assert_array_equal(
                quantiles(mixed, shares, count), quantiles(values, shares)
            )


def test_quantiles_of_more_than_fits_in_memory_are_exact(monkeypatch):
    monkeypatch.setattr(running, "_IN_MEMORY", 50)
    random = np.random.default_rng(2)
    values = np.where(random.random(9001) < 0.4, 0.01, random.lognormal(0, 2, 9001))
    found = running.exact_quantiles(
        lambda: np.array_split(values, 7), len(values), [0, 0.2, 0.5, 0.777, 1]
    )
    np.testing.assert_allclose(found, np.quantile(values, [0, 0.2, 0.5, 0.777, 1]), rtol=1e-14)


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, with a kernel whose callee's callee is in another file."""
    package = tmp_path / "simtest"
    shutil.copytree(ROOT / "simtest", package, ignore=shutil.ignore_patterns("__pycache__"))
    head = "from simtest.engine.kernel import helper, kernel\n"
    (package / "inner.py").write_text(head + "@helper\ndef inner():\n    return 1\n")
    (package / "middle.py").write_text(
        head + "from simtest.inner import inner\n@helper\ndef middle():\n    return inner()\n"
    )
    (package / "outer.py").write_text(
        head + "from simtest.middle import middle\n@kernel\ndef outer():\n    return middle()\n"
    )

    def run(**environment):
        code = "from simtest.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        inherited = {name: v for name, v in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", code], cwd=tmp_path, env=inherited | environment, text=True
        ).split()

    return package, run


@pytest.mark.slow
def test_editing_a_callee_never_leaves_a_stale_caller(installed):
    package, run = installed
    assert run() == ["1", "0"]
    assert run() == ["1", "1"]
    (package / "inner.py").write_text((package / "inner.py").read_text().replace("1", "2"))
    assert run() == ["2", "0"]
    for path in package.glob("__pycache__/*.nb?"):
        path.write_bytes(b"torn")
    assert run() == ["2", "0"]


@pytest.mark.slow
def test_no_processor_or_call_is_handed_the_machine_code_of_another(installed):
    package, run = installed
    assert run() == ["1", "0"]
    ours = set(package.glob("__pycache__/*.nb?"))
    assert run(NUMBA_CPU_NAME="generic") == ["1", "0"]
    theirs = set(package.glob("__pycache__/*.nb?")) - ours
    assert {path.suffix for path in theirs} == {".nbi", ".nbc"}  # no index for the two to race on
    assert max(len(path.name) for path in ours | theirs) <= 22
    (mine,), (other,) = ([p for p in paths if p.suffix == ".nbc"] for paths in (ours, theirs))
    shutil.copyfile(other, mine)
    assert run() == ["1", "0"]


@pytest.mark.slow
def test_an_install_with_nowhere_to_cache_still_runs(installed):
    package, run = installed
    blocked = package / "__pycache__"
    blocked.write_text("a file where the folder would be, which stops even an administrator")
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    assert run(**nowhere) == ["1", "0"]
