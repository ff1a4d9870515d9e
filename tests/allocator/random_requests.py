"""Small random requests, each with a literal statement of its objective and constraints."""

import itertools
import math

import numpy as np
from scipy.optimize import brentq

from surveyopt.allocator import GroupLimit, Partition, Strata, Target, Variable, VariableOptions

from . import literal

OBJECTIVES = ["least-cost", "least-n", "direct", "composite", "minimax", "penalty", "cost-and-penalty"]
CONSTRAINTS = [
    "targets",
    "composite-targets",
    "bounds",
    "take-all",
    "group-takes",
    "group-budget",
    "multiple",
    "max-weight",
    "efficiency",
]


class RandomRequest:
    """Limits are drawn around a random design, so that most requests are feasible and their limits bind."""

    def __init__(self, rng, objective, constraints):
        self.rng, self.kind, self.tests = rng, objective, []
        count = int(rng.integers(3, 5))
        table = literal.random_table(rng, count, largest=8, domains=rng.choice([0, 2, 3]))
        table["population"] += 1
        table["region"] = [f"r{code}" for code in rng.integers(0, 2, count)]
        self.table, self.columns = table, {}
        second = table | {key: literal.random_table(rng, count)[key] * 1e3 for key in ("sd", "mean")}
        self.tables = [table, second][: rng.integers(1, 3)]
        self.partitions = ["domain", "region"] if "domain" in table else ["stratum"]
        self.options = {"min": int(rng.integers(0, 3))}
        self.lower, self.upper = np.full(count, self.options["min"]), table["population"].copy()
        self.anchor = np.array([rng.integers(2, size + 1) for size in self.upper])
        self.between = None
        self.may_stay_unproven = objective == "cost-and-penalty" and "efficiency" in constraints
        if objective == "composite" or ("composite-targets" in constraints and objective != "minimax"):
            self.options["omega"] = omega = float(rng.choice([0.05, 0.4, 3]))
            self.between = [omega * self.within(table) for table in self.tables]
            if not all(self.between):
                self.between, self.options["omega"] = None, None
        self.step = 2 if "multiple" in constraints else 1
        self.anchor -= self.anchor % self.step
        self.set_objective()
        for constraint in constraints:
            getattr(self, "add_" + constraint.replace("-", "_"))()
        self.strata = self.build_strata()
        self.designs = list(itertools.product(*map(self.allowed_sizes, range(count))))

    @classmethod
    def mixed(cls, rng):
        return cls(rng, rng.choice(OBJECTIVES), [name for name in CONSTRAINTS if rng.random() < 0.3])

    def build_strata(self):
        table = self.table
        return Strata(
            population=table["population"],
            variables=[
                Variable(name=f"y{j}", sd=own["sd"], mean=own["mean"]) for j, own in enumerate(self.tables)
            ],
            partitions=[
                Partition(name=name, domain=table[name]) for name in self.partitions if name in table
            ],
            **{name: table[name] for name in ("cost", "deff", "response_rate")},
            **self.columns,
        )

    def allowed_sizes(self, h):
        sizes = [size for size in range(int(self.lower[h]), int(self.upper[h]) + 1) if size % self.step == 0]
        whole = self.upper[h] == self.table["population"][h] and self.lower[h] <= self.upper[h]
        return sizes if any(sizes) else [int(self.upper[h])] * bool(whole)

    def within(self, table):
        return np.average(table["sd"] ** 2, weights=table["population"])

    def mse(self, j, sizes, strata, composite):
        if composite:
            return literal.anticipated_mse(self.tables[j], sizes, strata, self.between[j])
        return max(literal.variance(self.tables[j], sizes, strata), 0)

    def cv(self, j, sizes, strata, composite=False):
        return math.sqrt(self.mse(j, sizes, strata, composite)) / literal.mean(self.tables[j], strata)

    def at_most(self, measure, limit):
        self.tests.append(lambda sizes, tolerance: measure(sizes) <= limit * (1 + tolerance) + 1e-12)

    def allows(self, sizes, tolerance=1e-11):
        return all(test(sizes, tolerance) for test in self.tests)

    def cost(self, sizes):
        return float(self.table["cost"] @ sizes)

    def set_objective(self):
        rng, options = self.rng, self.options
        self.costed = self.kind != "least-n"
        if self.kind in ("least-cost", "least-n", "cost-and-penalty"):
            options["method"] = "least-n" if self.kind == "least-n" else "least-cost"
            self.add_targets()
        elif rng.random() < 0.5:
            options["n"], self.costed = int(self.anchor.sum()), False
            self.tests.append(lambda sizes, tolerance: abs(sum(sizes) / options["n"] - 1) <= tolerance)
        else:
            options["budget"] = round(self.cost(self.anchor) + rng.uniform(0, 2), 1)
            self.at_most(self.cost, options["budget"])
        domains = literal.members(self.table)
        if self.kind == "minimax":
            self.tolerance = {label: rng.choice([0.5, 1, 3]) for label in domains}
            self.columns["tolerance"] = self.by_stratum(self.tolerance)
            options["method"] = "minimax"
        elif "method" not in options:
            self.weights = rng.choice([0.3, 1, 4], len(self.tables))
            options["variables"] = [
                VariableOptions(variable=f"y{j}", weight=w) for j, w in enumerate(self.weights)
            ]
            options |= {"method": "priority", "q": float(rng.choice([0, 1])), "G": float(rng.choice([0, 2]))}
        if "penalty" in self.kind:
            typical = self.cv(0, self.anchor, next(iter(domains.values())), self.between is not None)
            options["publish_cv"] = typical * rng.uniform(0.8, 1.2) + 1e-3 if rng.random() < 0.7 else None
            options["publish_size"] = (
                int(rng.integers(3, 8)) if rng.random() < 0.5 or not options["publish_cv"] else None
            )
            scale = self.unpenalised(self.anchor) + 0.1
            self.penalty = {label: scale * rng.choice([0, 0.05, 0.3, 2]) for label in domains}
            self.columns["penalty"] = self.by_stratum(self.penalty)

    def by_stratum(self, by_domain):
        owner = {h: label for label, strata in literal.members(self.table).items() for h in strata}
        return [by_domain[owner[h]] for h in sorted(owner)]

    def unpenalised(self, sizes):
        if self.options["method"].startswith("least"):
            return self.cost(sizes) if self.options["method"] == "least-cost" else sum(sizes)
        if self.kind == "minimax":
            return max(
                self.cv(j, sizes, strata) ** 2 / (self.tolerance[label] if name != "region" else 1)
                for name in self.partitions
                for label, strata in literal.members(self.table, name).items()
                for j in range(len(self.tables))
            )
        total = 0
        for j, table in enumerate(self.tables):
            scale = (self.within(table) or 1) if len(self.tables) > 1 else 1
            between = self.between and self.between[j]
            value = literal.longford(table, sizes, q=self.options["q"], G=self.options["G"], between=between)
            total += self.weights[j] / scale * value
        return total

    def publishable(self, sizes):
        cv, size = self.options["publish_cv"] or math.inf, self.options["publish_size"] or 0
        return [
            bool(sum(sizes[h] for h in strata) >= size)
            and all(
                self.cv(j, sizes, strata, self.between is not None) <= cv for j in range(len(self.tables))
            )
            for strata in literal.members(self.table).values()
        ]

    def objective(self, sizes):
        if "penalty" not in self.kind:
            return self.unpenalised(sizes)
        missed = zip(self.penalty.values(), self.publishable(sizes), strict=True)
        return self.unpenalised(sizes) + sum(penalty for penalty, published in missed if not published)

    def add_targets(self, composite=False):
        rng = self.rng
        for _ in range(3):
            j, partition = int(rng.integers(len(self.tables))), str(rng.choice([*self.partitions, "total"]))
            everyone = {"total": list(range(len(self.anchor)))}
            domains = everyone if partition == "total" else literal.members(self.table, partition)
            label = str(rng.choice(list(domains)))
            shrinking = composite and self.between is not None and len(domains) > 1
            measure = str(rng.choice(["cv", "se", "margin"]))
            factor = {
                "cv": 1 / literal.mean(self.tables[j], domains[label]),
                "se": 1,
                "margin": 1.959963984540054,
            }

            def achieved(sizes, j=j, strata=domains[label], shrinking=shrinking, factor=factor[measure]):
                return factor * math.sqrt(self.mse(j, sizes, strata, shrinking))

            limit = achieved(self.anchor) * rng.uniform(0.95, 1.3) + 1e-3
            estimator = "composite" if shrinking else "direct"
            target = Target(
                variable=f"y{j}", partition=partition, domain=label, estimator=estimator, **{measure: limit}
            )
            self.options["targets"] = [*self.options.get("targets", []), target]
            self.at_most(achieved, limit)

    def add_composite_targets(self):
        self.add_targets(composite=True)

    def add_bounds(self):
        self.lower = np.maximum(self.lower, self.anchor - self.rng.integers(0, 4, len(self.anchor)))
        self.upper = np.minimum(self.upper, self.anchor + self.rng.integers(0, 4, len(self.anchor)))
        self.columns |= {"min": self.lower.copy(), "max": self.upper.copy()}

    def add_take_all(self):
        h = int(np.argmin(self.table["population"] - self.anchor))
        self.columns["take_all"] = np.arange(len(self.anchor)) == h
        self.lower[h] = self.upper[h] = self.table["population"][h]
        if "max" in self.columns:
            self.columns["max"][h] = np.nan

    def group(self):
        strata = sorted(self.rng.choice(len(self.anchor), 2, replace=False))
        return strata, lambda **limits: self.options.setdefault("limits", []).append(
            GroupLimit(name="g", strata=[str(h + 1) for h in strata], **limits)
        )

    def add_group_takes(self):
        for _ in range(2):
            strata, limit = self.group()
            least = int(self.anchor[strata].sum() - self.rng.integers(-1, 3))
            most = least + int(self.rng.integers(0, 4))
            limit(min=least, max=most)
            self.at_most(lambda sizes, strata=strata: sum(sizes[h] for h in strata), most)
            self.at_most(
                lambda sizes, strata=strata, least=least: 2 * least - sum(sizes[h] for h in strata), least
            )

    def add_group_budget(self):
        strata, limit = self.group()
        budget = round(self.table["cost"][strata] @ self.anchor[strata] * self.rng.uniform(0.8, 1.1), 1)
        limit(budget=budget)
        self.at_most(lambda sizes: sum(self.table["cost"][h] * sizes[h] for h in strata), budget)

    def add_multiple(self):
        self.options["multiple"] = self.step

    def add_max_weight(self):
        population = self.table["population"]
        self.options["max_weight"] = weight = (
            round((population / self.anchor).max() + self.rng.uniform(0, 1), 1) + 0.1
        )
        self.lower = np.maximum(self.lower, np.ceil(population / weight - 1e-9))

    def add_efficiency(self):
        cost = self.table["cost"] if self.costed else np.ones(len(self.anchor))

        def loss(sizes):
            amount = self.options.get("budget", cost @ sizes)
            pairs = [
                (least_variance(table, cost, amount), literal.variance(table, sizes)) for table in self.tables
            ]
            return max(1 - least / own if own > 1e-12 else 0 for least, own in pairs)

        self.options["max_efficiency_loss"] = cap = float(np.clip(loss(self.anchor) * 1.1, 0.05, 0.9))
        self.at_most(loss, cap)


def least_variance(table, cost, amount):
    """The national optimum for `amount`, by a root search on Neyman's sizes."""
    population = table["population"]
    shares = population * table["sd"] * np.sqrt(table["deff"] / table["response_rate"] / cost)

    def sizes(level):
        return np.minimum(level * shares, population)

    if cost @ sizes(1e12) <= amount:
        return max(literal.variance(table, population), 0)
    level = brentq(lambda level: cost @ sizes(level) - amount, 0, 1e12, xtol=1e-300, rtol=1e-15, maxiter=500)
    return literal.variance(table, sizes(level))
