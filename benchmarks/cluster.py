"""What the cost of a large Dask run follows from: a replicate's work, and the caller's share of it."""

import pickle
import time

import distributed
from measuring import best_of, duration
from simulation import catalan_table, equal_sizes

from surveyopt.clients import Client
from surveyopt.simulator import Population, SimulationOptions
from surveyopt.simulator.experiment import prepare

REPLICATES = 500_000


def cluster() -> None:
    population = Population(strata=catalan_table(), distribution="gamma")
    design = equal_sizes(population.strata.labels, 100)
    experiment = prepare(population, SimulationOptions(replicates=REPLICATES)).experiment(design)
    block = best_of(lambda: experiment.run(100)) / experiment.block_size
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**local, silence_logs=50) as workers,
        Client(scheduler=workers.scheduler_address) as client,
    ):
        client.simulate(population, design, replicates=20_000)
        # The scheduler shares this process, so its CPU time is counted with the caller's.
        before, started = time.process_time(), time.perf_counter()
        client.simulate(population, design, replicates=REPLICATES)
        central, elapsed = (time.process_time() - before) / REPLICATES, time.perf_counter() - started
    size = len(pickle.dumps(experiment.setting.universe)) / 1e6
    print(
        f"\nDask, two workers, {REPLICATES:,} replicates of n = 4,100 with four estimators: {elapsed:.1f} s"
    )
    print(f"A replicate: {duration(block)} on a worker, {duration(central)} in the caller and the scheduler.")
    print(f"So they can feed about {block / central:.0f} workers. The population is {size:.1f} MB.")
