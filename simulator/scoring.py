"""From a tally to the tables of a score."""

from itertools import permutations
from typing import Any

import numpy as np

from ..allocator.checks import Floats, Labels
from . import reliability
from .estimators import ESTIMATORS
from .estimators.estimate import RULES
from .estimators.formulas import Census
from .experiment import Experiment
from .grouping import divide
from .score import DomainScores, Fallbacks, Score, ScoreSummary, Wins
from .tally import Tally

STATISTICS = ("mean", "median", "max")


def score_of(experiment: Experiment, tally: Tally) -> Score:
    setting = experiment.setting
    names, domains = setting.estimators, setting.universe.register.domains
    figures = _figures(experiment, tally)
    shape = (len(names), len(domains) + 1)
    return Score(
        domains=DomainScores(
            level=(*("domain",) * len(domains), "total") * len(names),
            domain=(*domains, "total") * len(names),
            estimator=_each(names, shape[1]),
            **{name: np.broadcast_to(values, shape).flatten() for name, values in figures.items()},
        ),
        summary=_summary(names, figures, tally),
        wins=_wins(names, figures["mse"][:, :-1]),
        fallbacks=_fallbacks(names, tally, len(domains)),
        replicates=tally.replicates,
        percentile_replicates=min(tally.replicates, experiment.kept_replicates),
        population=setting.universe.description,
        sampling=experiment.plan.description,
        options=setting.options,
        warnings=reliability.warnings(experiment, tally),
    )


def _figures(experiment: Experiment, tally: Tally) -> dict[str, Floats]:
    universe, errors, count = experiment.setting.universe, tally.errors, tally.replicates
    scale = universe.register.scale(experiment.setting.options.target)
    truth = universe.truth.value[0]
    relative = divide(1.0, np.abs(truth), np.nan)
    bias_se, rmse = np.sqrt(errors.variance / count), np.sqrt(errors.mean_square)
    rmse_se = divide(errors.mean_square_se, 2 * rmse)

    given, covered, margins, squared_margins = tally.intervals
    has_interval = np.array([[ESTIMATORS[name].interval] for name in experiment.setting.estimators])
    coverage = np.where(has_interval, covered / count, np.nan)
    margin = divide(margins, given, np.nan)
    margin_variance = divide(np.maximum(squared_margins - margins * margin, 0), given - 1, np.nan)
    negative = tally.negative / count
    low, high = np.stack([_deciles(_kept(tally, row)) for row in range(len(rmse))], axis=1)
    return {
        "truth": truth * scale,
        "mean_take": tally.take / count,
        "bias": errors.mean * scale,
        "bias_se": bias_se * scale,
        "relative_bias": errors.mean * relative,
        "relative_bias_se": bias_se * relative,
        "variance": errors.variance * scale**2,
        "variance_se": errors.variance_se * scale**2,
        "mse": errors.mean_square * scale**2,
        "mse_se": errors.mean_square_se * scale**2,
        "formula_mse": _formulas(experiment) * scale**2,
        "rmse": rmse * scale,
        "rmse_se": rmse_se * scale,
        "rrmse": rmse * relative,
        "rrmse_se": rmse_se * relative,
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / count),
        "width": 2 * margin * scale,
        "width_se": 2 * np.sqrt(divide(margin_variance, given, np.nan)) * scale,
        "negative_share": negative,
        "negative_share_se": np.sqrt(negative * (1 - negative) / count),
        "relative_error_p10": low * relative,
        "relative_error_p90": high * relative,
    }


def _kept(tally: Tally, estimator: int) -> Floats:
    """[column, replicate], so that each column's errors lie together."""
    return np.ascontiguousarray(np.concatenate([block[estimator] for block in tally.kept]).T)


def _deciles(errors: Floats) -> Floats:
    # Sorting is vectorised where selecting is not, and leaves the selection nothing to do.
    errors.sort()
    place = np.array([0.1, 0.9]) * (errors.shape[1] - 1)
    below = place.astype(np.int64)
    return (errors[:, below] + (place - below) * (errors[:, below + 1] - errors[:, below])).T


def _formulas(experiment: Experiment) -> Floats:
    universe, plan = experiment.setting.universe, experiment.plan
    register = universe.register
    entries = [ESTIMATORS[name] for name in experiment.setting.estimators]
    values = np.full((len(entries), len(register.domains) + 1), np.nan)
    if not any(entry.formula for entry in entries) or (counted := plan.census()) is None:
        return values
    census = Census(
        sample=counted[0],
        stages=counted[1],
        planned=plan.planned,
        truth=universe.truth,
        effect_variance=np.zeros(1) if universe.effects is None else universe.effects.sd**2,
    )
    missed = register.domain.sum(plan.expected == 0) > 0
    for row, entry in zip(values, entries, strict=True):
        if entry.formula and (mse := entry.formula(census, entry.rule)) is not None:
            # An estimator with no interval leans on other domains, so a gap anywhere spoils its formula.
            spoilt = np.append(missed, missed.any()) if entry.interval else missed.any()
            row[:] = np.where(spoilt, np.nan, mse)
    return values


def _summary(names: Labels, figures: dict[str, Floats], tally: Tally) -> ScoreSummary:
    columns: dict[str, list[float]] = {}
    for row in range(len(names)):
        moves = _kept(tally, row)[:-1] ** 2
        moves -= moves.mean(axis=1, keepdims=True)
        moves *= divide(1.0, np.sqrt(np.einsum("dr,dr->d", moves, moves)))[:, None]
        for measure in ("mse", "rmse", "rrmse"):
            values, errors = figures[measure][row, :-1], figures[f"{measure}_se"][row, :-1]
            for statistic in STATISTICS:
                value, error = _statistic(statistic, values, errors, moves)
                columns.setdefault(measure, []).append(value)
                columns.setdefault(f"{measure}_se", []).append(error)
    return ScoreSummary(
        estimator=_each(names, len(STATISTICS)),
        statistic=STATISTICS * len(names),
        **{name: np.array(values) for name, values in columns.items()},
    )


def _statistic(statistic: str, values: Floats, errors: Floats, moves: Floats) -> tuple[float, float]:
    """The statistic as a mean of some domains, and its standard error.

    The products of two rows of `moves` sum to the correlation of those domains' squared errors.
    """
    ranked = np.argsort(values)[: int((~np.isnan(values)).sum())]
    count = len(ranked)
    if count == 0:
        return np.nan, np.nan
    chosen = {"mean": ranked, "median": ranked[(count - 1) // 2 : count // 2 + 1], "max": ranked[-1:]}[
        statistic
    ]
    unseen = errors[chosen][~moves[chosen].any(axis=1)]
    combined = np.einsum("d,dr->r", errors[chosen], moves[chosen])
    return float(values[chosen].mean()), float(np.sqrt((combined**2).sum() + (unseen**2).sum()) / len(chosen))


def _wins(names: Labels, mse: Floats) -> Wins:
    pairs = list(permutations(range(len(names)), 2))
    if not pairs:
        return Wins()
    return Wins(
        estimator=tuple(names[first] for first, _ in pairs),
        rival=tuple(names[second] for _, second in pairs),
        # Estimators that are the same in exact arithmetic tie.
        share=np.array([(mse[first] < mse[second] * (1 - 1e-9)).mean() for first, second in pairs]),
    )


def _fallbacks(names: Labels, tally: Tally, domains: int) -> Fallbacks:
    used = [(name, rule) for name in names for rule in RULES if tally.rules[name, rule]]
    if not used:
        return Fallbacks()
    counts: Any = np.array([tally.rules[key] for key in used], dtype=np.int64)
    return Fallbacks(
        estimator=tuple(name for name, _ in used),
        rule=tuple(rule for _, rule in used),
        count=counts,
        share=counts / (tally.replicates * domains),
        description=tuple(RULES[rule] for _, rule in used),
    )


def _each(labels: Labels, times: int) -> Labels:
    return tuple(label for label in labels for _ in range(times))
