"""Running Clarabel and HiGHS on a formulation. cvxpy's own call could not be interrupted."""

import math
from dataclasses import dataclass
from typing import Any

import clarabel
import cvxpy as cp
import highspy
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from ..checks import Floats
from ..effort import Effort
from .formulation import BUILDING, Formulation


class _Watch:
    """Holds what a checkpoint raises, Ctrl-C too, until the solver has returned."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self.raised: BaseException | None = None

    def should_stop(self) -> bool:
        try:
            self.effort.checkpoint()
        except BaseException as error:
            self.raised = error
        return self.raised is not None

    def resume(self) -> None:
        if self.raised is not None:
            raise self.raised


def run_clarabel(formulation: Formulation, effort: Effort) -> str:
    """Returns "solved" (however accurately), with values in the formulation, "infeasible" or "failed"."""
    with BUILDING:
        data, chain, inverse = formulation.problem.get_problem_data(
            cp.CLARABEL, solver_opts={"use_quad_obj": False}
        )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    no_quadratic = sparse.csc_array((len(data["c"]), len(data["c"])))
    cones = dims_to_solver_cones(data["dims"])
    solver = clarabel.DefaultSolver(no_quadratic, data["c"], data["A"], data["b"], cones, settings)
    watch = _Watch(effort)
    solver.set_termination_callback(lambda _: watch.should_stop())
    result = solver.solve()
    watch.resume()
    if "PrimalInfeasible" in str(result.status):
        return "infeasible"
    if not (np.isfinite(result.x).all() and np.isfinite(result.z).all()):
        return "failed"
    # The last iterate is as good as our own checks find it, whatever made the solver stop.
    accepted = _Solved(result.x, result.z, result.obj_val, result.solve_time, result.iterations)
    with BUILDING:
        formulation.problem.unpack_results(accepted, chain, inverse)
    return "solved"


@dataclass(frozen=True)
class _Solved:
    x: Any
    z: Any
    obj_val: float
    solve_time: float
    iterations: int
    status: str = "Solved"


@dataclass(frozen=True, eq=False)
class MilpResult:
    """`bound` is infinite for an infeasible problem. `finished` is false where a limit stopped the search."""

    sizes: Floats | None
    unpublished: Floats | None
    bound: float
    finished: bool
    nodes: int


def run_highs(formulation: Formulation, effort: Effort, most_nodes: int | None, gap: float) -> MilpResult:
    with BUILDING:
        data, _, _ = formulation.problem.get_problem_data(cp.HIGHS)
    solver = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": gap / formulation.unit,
        "mip_feasibility_tolerance": 1e-8,
        "small_matrix_value": 1e-12,
        "time_limit": max(effort.seconds_left, 0.0),
    }
    for name, value in (options | ({} if most_nodes is None else {"mip_max_nodes": most_nodes})).items():
        solver.setOptionValue(name, value)
    solver.passModel(_highs_model(data))
    watch = _Watch(effort)
    for event in (solver.cbMipInterrupt, solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
        event.subscribe(lambda call: call.interrupt(watch.should_stop()))
    statuses = highspy.HighsModelStatus
    solver.run()
    watch.resume()
    if solver.getModelStatus() == statuses.kSolveError:
        # Now and then a solution of the presolved problem misses the tolerances of the original.
        solver.setOptionValue("presolve", "off")
        solver.run()
        watch.resume()

    status, info = solver.getModelStatus(), solver.getInfo()
    effort.cut_short |= status == statuses.kTimeLimit
    nodes = max(info.mip_node_count, 0)
    if status == statuses.kInfeasible:
        return MilpResult(None, None, math.inf, True, nodes)
    trusted = status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kSolutionLimit)
    bound = formulation.constant + formulation.unit * info.mip_dual_bound if trusted else -math.inf
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return MilpResult(None, None, bound, False, nodes)
    columns, first = np.array(solver.getSolution().col_value), data[cp.settings.PARAM_PROB].var_id_to_col

    def values(variable: Any) -> Floats:
        return columns[first[variable.id] : first[variable.id] + variable.size]

    unpublished = None if formulation.unpublished is None else np.round(values(formulation.unpublished))
    sizes = formulation.design(values(formulation.variable))
    return MilpResult(sizes, unpublished, bound, status == statuses.kOptimal, nodes)


def _highs_model(data: dict[str, Any]) -> Any:
    matrix, count = data["A"].tocsc(), len(data["c"])
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.row_upper_ = data["c"], data["b"]
    model.row_lower_ = np.where(np.arange(len(data["b"])) < data["dims"].zero, data["b"], -np.inf)
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    lower = np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
    upper = np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
    binary = list(data[cp.settings.BOOL_IDX])
    lower[binary], upper[binary] = 0, 1
    model.col_lower_, model.col_upper_ = lower, upper
    whole, kinds = {*binary, *data[cp.settings.INT_IDX]}, highspy.HighsVarType
    model.integrality_ = [kinds.kInteger if column in whole else kinds.kContinuous for column in range(count)]
    return model
