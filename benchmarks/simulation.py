"""Time the simulator beside a bare kernel, vectorised NumPy and R, and on a frame of ten million rows.

Run: python benchmarks/simulation.py
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numba
import numpy as np
import pandas as pd

from surveyopt.allocator import Sizes, Strata
from surveyopt.simulator import Categories, Frame, Population, simulate

TAKE = 100
REPLICATES = 20_000

R_LOOP = """
arguments <- commandArgs(TRUE); frame <- read.csv(arguments[1]); replicates <- 5
size <- rep(as.integer(arguments[2]), max(frame$area) + 1)
seconds <- system.time(for (replicate in 1:replicates) {
  drawn <- sampling::strata(frame, "area", size, method = "srswor")
  stopifnot(nrow(drawn) == sum(size))
  means <- tapply(frame$y[drawn$ID_unit], drawn$area, mean)
})[["elapsed"]]
cat(seconds / replicates)
"""


def best_of(work: Callable[[], object], runs: int = 5) -> float:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def run_r(package: str, script: str, table: pd.DataFrame, *arguments: object) -> str | None:
    """What the script prints, given the table's path; None, with a note, where R or the package is absent."""
    command = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(command, capture_output=True).returncode:
        print(f"R with the package {package} is not installed, so that comparison is skipped.")
        return None
    with tempfile.TemporaryDirectory() as folder:
        data, source = Path(folder) / "table.csv", Path(folder) / "script.R"
        table.to_csv(data, index=False)
        source.write_text(script)
        command = ["Rscript", str(source), str(data), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def catalan_table() -> Strata:
    table = pd.read_csv(files("surveyopt.clients") / "examples" / "catalonia.csv")
    return Strata.from_columns(table.population, mean=table["mean"], variance=table.variance)


def catalan_units() -> pd.DataFrame:
    """Gamma values with the sizes and moments of the 41 Catalan counties."""
    strata = catalan_table()
    area = np.repeat(np.arange(len(strata)), strata.population.astype(int))
    mean, sd = strata.variables[0].mean[area], strata.variables[0].sd[area]
    return pd.DataFrame({"area": area, "y": np.random.default_rng(1).gamma((mean / sd) ** 2, sd**2 / mean)})


def equal_sizes(labels: tuple[str, ...], take: int) -> Sizes:
    return Sizes(stratum=labels, sample_size=np.full(len(labels), take))


@numba.njit
def bare_kernel(y: np.ndarray, starts: np.ndarray, replicates: int) -> np.ndarray:
    """A partial shuffle in place and two sums, with no estimator, no score and one stream for all."""
    state, sums = np.uint64(1), np.empty((2, replicates, len(starts) - 1))
    for area in range(len(starts) - 1):
        values = y[starts[area] : starts[area + 1]].copy()
        for replicate in range(replicates):
            linear = square = 0.0
            for draw in range(TAKE):
                state += np.uint64(0x9E3779B97F4A7C15)
                bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
                bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
                place = np.uint64(draw) + (
                    (bits >> np.uint64(32)) * np.uint64(len(values) - draw) >> np.uint64(32)
                )
                value = values[place]
                values[place], values[draw] = values[draw], value
                linear += value
                square += value * value
            sums[0, replicate, area], sums[1, replicate, area] = linear, square
    return sums


def vectorised(y: np.ndarray, starts: np.ndarray, replicates: int) -> np.ndarray:
    """With replacement, which is all that NumPy can do without a loop over the replicates."""
    generator, sums = np.random.default_rng(1), []
    for _ in range(replicates // 100):
        values = y[generator.integers(starts[:-1, None], starts[1:, None], (100, len(starts) - 1, TAKE))]
        sums.append([values.sum(axis=2), (values**2).sum(axis=2)])
    return np.concatenate(sums, axis=1)


def forty_one_areas() -> None:
    units = catalan_units()
    frame = Frame.from_columns(units.y, domain=units.area)
    population, design = Population(frame=frame), equal_sizes(frame.domains.labels, TAKE)
    y, starts = units.y.to_numpy(), np.append(0, np.bincount(units.area).cumsum())
    options = {"estimators": ["direct", "classic"], "replicates": REPLICATES, "seed": 1}

    score = simulate(population, design, **options)
    errors = bare_kernel(y, starts, REPLICATES)[0] / TAKE - units.groupby("area").y.mean().to_numpy()
    mse, error = score.summary.mse[0], score.summary.mse_se[0]
    assert abs((errors**2).mean() - mse) < 6 * error, "the bare kernel and the simulator disagree"

    drawn = TAKE * len(design.stratum)
    table = Population(strata=catalan_table(), distribution="gamma")
    table_design = equal_sizes(table.strata.labels, TAKE)
    work = {
        "surveyopt, one thread": lambda: simulate(population, design, workers=1, **options),
        "surveyopt, two threads": lambda: simulate(population, design, workers=2, **options),
        "surveyopt, gamma draws from the table": lambda: simulate(
            table, table_design, replace=True, workers=1, **options
        ),
        "bare draw-and-sum kernel": lambda: bare_kernel(y, starts, REPLICATES),
        "vectorised NumPy, with replacement": lambda: vectorised(y, starts, REPLICATES),
    }
    # In turns, so that a busy spell on the machine slows every side alike.
    rounds = [{name: best_of(run, runs=1) for name, run in work.items()} for _ in range(7)]
    seconds = {name: min(times[name] for times in rounds) / REPLICATES for name in work}
    if printed := run_r("sampling", R_LOOP, units, TAKE):
        seconds["R, a loop over sampling::strata"] = float(printed)
    print(f"41 areas, n = {drawn:,}, direct and classic, {REPLICATES:,} replicates")
    for name, each in seconds.items():
        ratio = each / seconds["surveyopt, one thread"]
        print(f"  {name:40}{each / drawn * 1e9:12,.2f} ns a unit{ratio:12,.2f} × one thread's time")


def ten_million_rows() -> None:
    rows, domains, generator = 10_000_000, 3_000, np.random.default_rng(1)
    labels = tuple(map(str, range(domains)))
    domain = Categories(labels=labels, codes=generator.integers(domains, size=rows, dtype=np.int32))
    y = generator.gamma(2, size=rows)
    start = time.perf_counter()
    simulate(Population(frame=Frame(y=y, domain=domain)), equal_sizes(labels, 30), seed=1)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{rows:,} rows, {domains:,} domains, n = 90,000, four estimators, 1,000 replicates")
    print(f"  {seconds:.1f} s, {peak / 1e9:.2f} GB at the process's peak")


if __name__ == "__main__":
    forty_one_areas()
    ten_million_rows()
