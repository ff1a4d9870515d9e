"""What an estimator returns, the rules that it may fall back on, and its confidence intervals."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from ...allocator.checks import Flags, Floats
from ..grouping import Moments, divide, total
from ..sample import Sample
from ..variance import Stage

RULES = {
    "empty-sample": "Nobody responded, so the sample's totals and means are taken as 0.",
    "empty-stratum": "A stratum with units of the domain has no respondent, so weighted sums omit it.",
    "empty-area": "The domain has no sampled unit, so it gets the synthetic part alone.",
    "empty-area-zero": "The domain has no sampled unit, so it gets 0.",
    "one-unit": "The domain has one sampled unit or cluster, so the pooled variance stands in for its own.",
    "no-pooled-variance": "No domain has two sampled units, so the variance within domains is unknown.",
    "small-class": "The domain's class has under two sampled domains, so it takes the variance between all.",
    "zero-between-variance": "The fitted variance between domains is 0, so all get the fitted mean.",
    "empty-in-complementary": "The second survey missed the domain, so its national estimate stands in.",
    "empty-group": "A group in the domain has no sampled unit (or x), so it takes the whole sample's fit.",
    "negative-mre": "The estimate was negative though y never is, so the synthetic estimate replaces it.",
    "no-interval": "The sample gives the domain no variance and so no interval, which counts as a miss.",
}


@dataclass(frozen=True, eq=False)
class Linearised:
    """To first order, a domain's error is `scale` times the weighted total of its units' `residual`."""

    residual: Moments
    scale: Floats

    def variance(self, sample: Sample, stage: Stage) -> Floats:
        """Of each domain's estimate and, last, of their aggregate."""
        values = self.residual.times(sample.weight * sample.domain.spread(self.scale))
        national = values.times(sample.domain.spread(sample.register.share))
        return np.concatenate([stage.variance(values), stage.variance(national, national=True)], axis=-1)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each domain's mean or ratio, where each of `RULES` was used, and the way to a variance if any."""

    value: Floats
    rules: dict[str, Flags] = field(default_factory=dict)
    linearised: Linearised | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """An estimate with the aggregate as a last column. `margin` is half its interval, or NaN."""

    value: Floats
    margin: Floats | None
    rules: dict[str, Flags]


def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def conclude(estimate: Estimate, sample: Sample, confidence: float) -> Outcome:
    rules = {
        "empty-sample": sample.empty.all(axis=-1, keepdims=True),
        "empty-stratum": sample.lacks_stratum,
        **estimate.rules,
    }
    margin = None
    if estimate.linearised is not None:
        variance = _interval_variance(estimate.linearised, sample)
        margin = normal_quantile(confidence) * np.sqrt(variance)
        rules |= {"one-unit": sample.single, "no-interval": np.isnan(variance[:, :-1])}
    used = {
        name: np.broadcast_to(where, estimate.value.shape) for name, where in rules.items() if where.any()
    }
    return Outcome(sample.register.with_total(estimate.value), margin, used)


def _interval_variance(linearised: Linearised, sample: Sample) -> Floats:
    variance = linearised.variance(sample, sample.corrected_stage)
    domains, nation = variance[:, :-1], variance[:, -1:]
    lacking = sample.empty
    if sample.single.any():
        # One unit shows no spread, so its variance is never put below the pooled one.
        unit = np.where(sample.pooled > 0, sample.pooled, sample.overall)
        unseen = 1.0 if sample.unsampled is None else 1 - sample.take / sample.register.domain_size
        raised = sample.single * np.maximum(divide(unit * unseen, sample.take) - domains, 0)
        domains += raised
        nation += total(raised * sample.register.share**2)
        lacking = lacking | (sample.single & (domains == 0) & (unseen > 0))
    if lacking.any():
        np.copyto(domains, np.nan, where=lacking)
        np.copyto(nation, np.nan, where=lacking.all(axis=-1, keepdims=True))
    return variance
