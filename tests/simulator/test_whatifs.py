"""Comparisons, searches and real samples."""

import numpy as np
import pandas as pd
import pytest
from support import example

from surveyopt.allocator import InfeasibleError, InvalidInputError, Sizes, Strata, allocate
from surveyopt.simulator import Population, compare, draw, search, simulate

CATALAN = Strata.from_columns(**example("catalonia"))
AREAS = Strata.from_columns(
    np.arange(1, 13) * 400, mean=20 + np.linspace(-1, 1, 12), sd=np.linspace(4, 9, 12)
)
NORMAL = Population(strata=AREAS)
DESIGNS = {"small": allocate(AREAS, n=240, method="equal"), "large": allocate(AREAS, n=264, method="equal")}


def test_each_design_scores_as_it_does_alone():
    options = {"estimators": ["direct", "eblup"], "seed": 3, "replicates": 700, "estimand": "total"}
    found = compare(NORMAL, DESIGNS, **options)
    summary = found.summary.to_frame().query("statistic != 'total'")
    for name, score in zip(found.designs, found.scores, strict=True):
        alone = simulate(NORMAL, DESIGNS[name], **options)
        assert score.domains.mse == pytest.approx(alone.domains.mse, rel=1e-12)
        assert summary.query("design == @name").mse.to_numpy() == pytest.approx(alone.summary.mse)
    table = found.to_frame()
    assert table.difference.to_numpy() == pytest.approx(table.mse - np.tile(table.mse[:13], 4), abs=1e-3)


def test_paired_errors_are_honest_and_smaller_than_unpaired_ones():
    runs = [compare(NORMAL, DESIGNS, estimators=["direct"], replicates=400, seed=seed) for seed in range(60)]
    small, large = (design.precision.domains[0].se ** 2 for design in DESIGNS.values())
    difference, error = (
        np.array([getattr(run.differences, name)[0] for run in runs])
        for name in ("difference", "difference_se")
    )
    scores = (difference - (large - small).mean()) / error
    assert abs(scores.mean()) < 4 / np.sqrt(60)
    assert abs(scores.std() - 1) < 4 / np.sqrt(2 * 60)
    assert error[0] < np.hypot(*runs[0].summary.mse_se[[0, 4]]) / 2


@pytest.mark.parametrize("replace", [False, True])
def test_a_boosted_direct_estimator_matches_the_composite(replace):
    sizes = Sizes(stratum=AREAS.labels, sample_size=[100] * 12)
    found = compare(NORMAL, {"d": sizes}, estimators=["classic"], replicates=8_000, seed=1, replace=replace)
    composite = found.summary.to_frame().query("estimator == 'classic' and statistic == 'mean'").iloc[0]
    variable, take = AREAS.variables[0], 100 * (1 + found.boosts.boost[0])
    boosted = variable.sd * np.sqrt(1 / take - (not replace) / AREAS.population) / variable.mean
    assert found.boosts.boost[0] > 10 * found.boosts.boost_se[0]
    assert boosted.mean() == pytest.approx(composite.rrmse, abs=4 * composite.rrmse_se)


def test_a_design_with_other_strata_is_named():
    other = Sizes(stratum=["1", "x"], sample_size=[5, 5])
    with pytest.raises(InvalidInputError, match=r"design 'odd'.*has 'x'"):
        compare(NORMAL, DESIGNS | {"odd": other})


def least_direct_n(national, domains):
    """By formula, over every n and k."""
    for n in range(900, 2_000, 3):
        for k in np.arange(21) / 20:
            sizes = n * (k * AREAS.population / AREAS.population.sum() + (1 - k) / 12)
            variances = AREAS.variables[0].sd ** 2 * (1 / sizes - 1 / AREAS.population)
            if (
                variances.mean() <= domains
                and variances @ (AREAS.population / AREAS.population.sum()) ** 2 <= national
            ):
                return n
    raise AssertionError


def test_a_search_with_direct_comes_to_the_formulas_answer():
    limits = {"max_national_mse": 0.045, "max_domain_mse": 0.42}
    expected = least_direct_n(*limits.values())
    simulated = search(NORMAL, estimator="direct", seed=1, **limits)
    # The margin is 2%, and an MSE from 10,000 replicates has a standard error of up to 1.4%.
    assert expected * 0.98 <= simulated.n <= expected * 1.07
    composite = search(NORMAL, estimator="classic", seed=1, replicates=300, **limits)
    assert composite.answers.stage == ("confirming", "formula")
    assert composite.answers.n[1] == pytest.approx(expected, abs=4)
    assert composite.share_saved == 1 - composite.n / composite.answers.n[1]


def test_the_catalan_composite_needs_less_sample_and_holds_on_other_replicates():
    population = Population(strata=CATALAN, distribution="gamma")
    found = search(population, estimator="alternative", max_national_mse=2, max_domain_mse=6, seed=1)
    assert found.n < 0.75 * found.answers.n[1]
    assert found.answers.national_mse[0] <= 2
    assert found.answers.domain_mse[0] <= 6
    assert found.score.options.seed > found.simulation.seed + 1
    again = simulate(population, found, estimators=["alternative"], replicates=10_000, seed=99)
    assert again.domains.mse[-1] < 2 + 3 * again.domains.mse_se[-1]
    assert again.summary.mse[0] == pytest.approx(6, rel=0.04)


def test_a_search_over_priorities_keeps_its_constraints():
    options = {"statistic": "max", "method": "priority", "q": 0, "multiple": 5, "min": 30, "replicates": 200}
    found = search(NORMAL, estimator="eblup", max_domain_mse=0.6, max_national_mse=0.06, seed=2, **options)
    sizes = found.design.strata.sample_size
    assert (sizes % 5 == 0).all()
    assert (sizes.min() >= 30, found.design.options.q, sizes.sum()) == (True, 0, found.n)
    assert found.score.domains.mse[:-1].max() <= 0.6


def test_a_limit_below_the_bias_is_out_of_reach():
    with pytest.raises(InfeasibleError, match="largest sample allowed") as refusal:
        search(NORMAL, estimator="synthetic", max_domain_mse=0.1, replicates=20, seed=1)
    means = AREAS.variables[0].mean
    assert refusal.value.nearest == pytest.approx(
        ((means - np.average(means, weights=AREAS.population)) ** 2).mean()
    )


UNITS = np.array(list("abacbbaabbbc"))
TAKES = Sizes(stratum=["c", "a", "b"], sample_size=[2, 1, 3])


def test_a_draw_has_exactly_the_allocated_sizes_and_weights_up_to_the_population():
    drawn = draw(UNITS, TAKES, seed=4)
    weights = pd.Series(drawn.weight).groupby(UNITS[drawn.row])
    assert weights.size().to_dict() == {"a": 1, "b": 3, "c": 2}
    assert weights.sum().to_dict() == {"a": 4, "b": 6, "c": 2}
    assert (draw(UNITS, TAKES, seed=drawn.seed).row == drawn.row).all()
    assert set(drawn.row) < set(draw(UNITS, Sizes(stratum=list("abc"), sample_size=[2, 5, 2]), seed=4).row)


def test_units_and_pairs_are_drawn_as_often_as_simple_random_sampling_says():
    chosen = np.array([np.isin(np.arange(12), draw(UNITS, TAKES, seed=seed).row) for seed in range(2_000)])
    expected = np.array([{"a": 1 / 4, "b": 1 / 2, "c": 1}[label] for label in UNITS])
    assert (np.abs(chosen.mean(axis=0) - expected) <= 4 * np.sqrt(expected * (1 - expected) / 2_000)).all()
    assert (chosen[:, 4] & chosen[:, 5]).mean() == pytest.approx(
        3 * 2 / (6 * 5), abs=4 * np.sqrt(0.16 / 2_000)
    )


@pytest.mark.parametrize(
    ("units", "sizes", "words"),
    [
        (UNITS, [3, 1, 3], "3 is more than the 2 units of stratum 'c'"),
        (UNITS, [1.5, 1, 3], "whole number"),
        ([*UNITS, None], [1, 1, 1], r"stratum\[12\]: is empty"),
        ([*UNITS, "d"], [1, 1, 1], "lacks 'd'"),
    ],
)
def test_a_draw_that_cannot_be_made_is_refused(units, sizes, words):
    with pytest.raises(InvalidInputError, match=words):
        draw(units, Sizes(stratum=TAKES.stratum, sample_size=sizes))
