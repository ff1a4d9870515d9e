import numpy as np
import pytest
from support import example

from surveyopt.allocator import InfeasibleError, InvalidInputError, Strata, allocate, calibrate, sweep

SWISS = Strata.from_columns(**example("switzerland"))
CATALAN = Strata.from_columns(**example("catalonia"))


def test_each_point_is_the_design_that_allocate_gives():
    found = sweep(CATALAN, n=[2_000, 4_100], q=[0, 1], G=3, omega=[0.002, 0.05])
    sizes = found.sizes_frame()
    assert (len(found.grid), found.options.G, found.options.q) == (8, 3, None)
    for row in found.to_frame().itertuples():
        design = allocate(CATALAN, n=row.n, q=row.q, G=3, omega=row.omega)
        own = sizes.query(f"n == {row.n} and q == {row.q} and omega == {row.omega}")
        assert (own.sample_size.to_numpy() == design.strata.sample_size).all()
        assert row.national_se == design.precision.national[0].se
        assert row.mean_domain_se == pytest.approx(
            np.sqrt(design.precision.domains[0].anticipated_mse).mean()
        )


def test_the_frontier_is_what_nothing_dominates():
    points = sweep(CATALAN, n=[3_000, 4_100], q=np.linspace(-1, 3, 9), G=[0, 2, 50]).to_frame()
    criteria = points[["n", "national_se", "mean_domain_se"]].to_numpy()
    beaten = [
        ((criteria <= own).all(axis=1) & (criteria < own * (1 - 1e-6)).any(axis=1)).any() for own in criteria
    ]
    assert (points.frontier != beaten).all()
    assert 0 < points.frontier.sum() < len(points)


def test_an_infeasible_point_is_kept_and_explained():
    found = sweep(CATALAN, cv=[0.2, 0.3], max=2_000)
    assert found.points.status == ("infeasible", "optimal")
    assert "Barcelonès" in found.points.note[0]
    assert found.points.frontier.tolist() == [False, True]
    assert found.warnings[0].startswith("1 of 2 points are infeasible")
    with pytest.raises(InfeasibleError):
        sweep(CATALAN, cv=[0.1, 0.2], max=2_000)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"q": 1}, "nothing varies"), ({"q": []}, "no values"), ({"G": [1, -1]}, r"G\[1\]")],
)
def test_a_bad_grid_is_refused(options, words):
    with pytest.raises(InvalidInputError, match=words):
        sweep(SWISS, n=1_000, **options)


@pytest.mark.parametrize(
    "options", [{"parameter": "G", "q": 0.5}, {"parameter": "q"}, {"parameter": "G", "omega": 0.02}]
)
def test_calibration_finds_the_least_value_within_the_cap(options):
    found = calibrate(SWISS, n=10_000, max_efficiency_loss=0.1, continuous=True, **options)
    fixed = {name: value for name, value in options.items() if name != "parameter"}

    def loss(value):
        design = allocate(SWISS, n=10_000, continuous=True, **fixed, **{found.parameter: value})
        proportional = 100 * (1 / 10_000 - 1 / SWISS.population.sum())
        return 1 - proportional / design.precision.national[0].se ** 2

    assert loss(found.value) <= 0.1 < loss(found.value * 0.998)
    assert found.efficiency_loss == pytest.approx(loss(found.value))


def test_calibration_at_its_ends():
    assert calibrate(SWISS, n=10_000, max_efficiency_loss=0.5).value == 0
    with pytest.raises(InfeasibleError, match="the least is") as refusal:
        calibrate(SWISS, n=10_000, min=300, max_efficiency_loss=0.01)
    best = allocate(SWISS, n=10_000, min=300, method="neyman").precision.national[0].efficiency_loss
    assert refusal.value.nearest == pytest.approx(best)
