"""The formulas of docs/methods.md, one stratum at a time, sharing no code with the allocator."""

import itertools
import math

import numpy as np


def random_table(rng, strata, *, largest=9, domains=None):
    """Columns for `Strata.from_columns`, with every optional one that changes a variance."""
    table = {
        "population": rng.integers(1, largest + 1, strata).astype(float),
        "sd": np.round(rng.lognormal(1, 1, strata), 2) * (rng.random(strata) > 0.1),
        "mean": np.round(rng.uniform(2, 20, strata), 2),
        "cost": rng.choice([1, 1.5, 2.2, 3, 7.1], strata),
        "deff": rng.choice([1, 1, 1.7], strata),
        "response_rate": rng.choice([1, 1, 0.8], strata),
    }
    if domains:
        table["domain"] = [f"d{code}" for code in rng.integers(0, domains, strata)]
    return table


def members(table, column="domain"):
    labels = table.get(column, [str(row + 1) for row in range(len(table["population"]))])
    return {label: [h for h, own in enumerate(labels) if own == label] for label in dict.fromkeys(labels)}


def variance(table, sizes, strata=None, *, corrected=True):
    population = table["population"]
    strata = range(len(population)) if strata is None else strata
    size, total = sum(population[h] for h in strata), 0.0
    for h in strata:
        if table["sd"][h] > 0:
            if sizes[h] == 0:
                return math.inf
            respondents = sizes[h] * table["response_rate"][h]
            spread = table["deff"][h] * table["sd"][h] ** 2
            total += (population[h] / size) ** 2 * spread * (1 / respondents - corrected / population[h])
    return total


def mean(table, strata=None):
    strata = list(range(len(table["population"])) if strata is None else strata)
    return np.average(table["mean"][strata], weights=table["population"][strata])


def anticipated_mse(table, sizes, strata, between):
    direct = variance(table, sizes, strata, corrected=False)
    return between / (1 + between / direct) if direct else 0.0


def longford(table, sizes, *, q, G, between=None):
    total = priorities = 0.0
    for strata in members(table).values():
        priority = sum(table["population"][h] for h in strata) ** q
        priorities += priority
        if between is None:
            total += priority * variance(table, sizes, strata)
        else:
            total += priority * anticipated_mse(table, sizes, strata, between)
    return total + (G * priorities * variance(table, sizes) if G else 0.0)


def every_design(table, least, most=math.inf):
    ranges = [range(int(min(least, size)), int(min(most, size)) + 1) for size in table["population"]]
    return list(itertools.product(*ranges))
