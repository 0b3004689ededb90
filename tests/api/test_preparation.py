"""The growth rate and the combination of indices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import simtest
from tests.support import DATA, published


@pytest.fixture
def weights():
    table = pd.DataFrame({"source": list("aaaabbbcc"), "age": [1, 2, 3, 4, 0, 1, 2, 4, 6]})
    level = table.source.map({"a": 2.0, "b": 2.6, "c": 1.5})
    noise = np.random.default_rng(1).normal(0, 0.05, len(table))
    return table.assign(weight=np.exp(level + 0.2 * table.age + noise))


def test_growth_is_the_linear_models_slope(weights):
    design = np.column_stack([weights.age, pd.get_dummies(weights.source, dtype=float)])
    estimates, (squares,), *_ = np.linalg.lstsq(design, np.log(weights.weight))
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * squares / (9 - 4))
    result = simtest.growth_rate(weights)
    assert list(result.index) == ["growth", "intercept[a]", "intercept[b]", "intercept[c]"]
    assert_allclose(result.estimate, estimates)
    assert_allclose(result.se, errors)
    total = 9 * np.var(np.log(weights.weight))
    assert result.attrs == {"r_squared": pytest.approx(1 - squares / total), "n": 9}


def test_weights_may_have_a_column_for_each_source(weights, tmp_path):
    wide = weights.pivot(index="age", columns="source", values="weight")
    wide.to_csv(tmp_path / "weights.csv", sep=";", decimal=",")
    for form in (wide, tmp_path / "weights.csv"):
        pd.testing.assert_frame_equal(simtest.growth_rate(form), simtest.growth_rate(weights))


def test_two_weights_give_no_standard_error():
    result = simtest.growth_rate(pd.DataFrame({"age": [1, 2], "weight": [1, np.e]}))
    assert result.estimate["growth"] == pytest.approx(1)
    assert result.se.isna().all()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"age": [1, 2], "weight": [1, 2], "source": ["a", "b"]}, "two ages from the same source"),
        ({"age": [1, 2], "weight": [1, 0]}, "row 1, column 'weight'"),
        ({"age": [1, None], "weight": [1, 2]}, "the age is missing"),
        ({"age": [1, 2], "grams": [1, 2], "n": [30, 12]}, "'n' does not look like"),
    ],
)
def test_weights_that_give_no_growth(table, message):
    with pytest.raises(simtest.InputError, match=message):
        simtest.growth_rate(pd.DataFrame(table))


def test_table_2_of_the_1994_paper():
    paper = published("jacobson1994_table2")
    data = paper.assign(hep_cv=paper.hep_cv_pct / 100, sem_cv=paper.sem_cv_pct / 100)
    result = simtest.combine_indices(data, "hep", "sem")
    assert result.year.tolist() == paper.year.tolist()
    for name in ("hep_weight", "sem_weight"):
        assert_allclose(result[name], paper[name], rtol=0, atol=0.01)
    assert_allclose(result.value, paper.epi, rtol=0, atol=0.03)
    assert_allclose(result.se, paper.epi_se, rtol=0, atol=0.02)


def test_standard_errors_need_their_scale():
    path = DATA / "jacobson1994_table2.csv"
    with pytest.raises(simtest.InputError, match=r"row 2, column 'hep_se'.*se=\"absolute\""):
        simtest.combine_indices(path, "hep", "sem")
    first = simtest.combine_indices(path, "hep", "sem", se="absolute").iloc[0]
    hep, sem = (1.49 / 0.49) ** 2, (3.19 / 1.3) ** 2
    assert first.hep_weight == pytest.approx(hep / (hep + sem))


def test_a_year_with_one_index_keeps_it():
    data = pd.DataFrame(
        {"year": [3, 2, 1], "a": [4, None, None], "a_cv": 0.5, "b": [None, None, 7], "b_cv": 0.1}
    )
    result = simtest.combine_indices(data, "a", "b")
    assert_allclose(result, [[1, 7, 0.7, 0.1, 0, 1], [3, 4, 2, 0.5, 1, 0]])
    with pytest.raises(simtest.InputError, match="two or more different"):
        simtest.combine_indices(data, "a", "A")
