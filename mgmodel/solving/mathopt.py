"""One call to HiGHS or SCIP through MathOpt."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import numpy.typing  # OR-Tools 9.14 needs this imported first under NumPy 1
from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2, result_pb2, solution_pb2
from ortools.math_opt.core.python import solver as mathopt_solver
from ortools.math_opt.io.python import mps_converter

from mgmodel.errors import SolveError
from mgmodel.milp.program import Program
from mgmodel.solving.presolve import presolve

_SOLVER_TYPES = {"highs": parameters_pb2.SOLVER_TYPE_HIGHS, "scip": parameters_pb2.SOLVER_TYPE_GSCIP}
_LONGEST_S = 1e8  # a protobuf duration overflows on far larger limits
_HEAVY_STEPS = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
    "mip_detect_symmetry",
)
_FAILURES = {
    result_pb2.TERMINATION_REASON_INFEASIBLE: "no plan meets all of the site's limits",
    result_pb2.TERMINATION_REASON_UNBOUNDED: "the cost has no lower limit",
    result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED: "no plan meets the site's limits, or its cost has no limit",
    result_pb2.TERMINATION_REASON_IMPRECISE: "the solver could not reach its tolerances; check the site's units",
    result_pb2.TERMINATION_REASON_NUMERICAL_ERROR: "the solver met numerical trouble; check the site's units",
}
_INFEASIBLE = (result_pb2.TERMINATION_REASON_INFEASIBLE, result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED)
_USABLE = (
    result_pb2.TERMINATION_REASON_OPTIMAL,
    result_pb2.TERMINATION_REASON_FEASIBLE,
    result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND,
)


class InfeasibleError(SolveError):
    """The program has no solution. For a guess at the integers, that is an ordinary answer."""


@dataclass(frozen=True)
class Outcome:
    solution: np.ndarray | None  # None if a limit struck first
    objective: float
    bound: float
    finished: bool  # the gap asked for is proven


def run_solver(program: Program, solver: str, *, hint: np.ndarray | None = None, **settings: Any) -> Outcome:
    """Shrink a program and solve it, with the settings of `call_solver`."""
    small = presolve(program)
    hint = None if hint is None else hint[small.kept[program.integer]]
    try:
        outcome = call_solver(small.program, solver, hint=hint, **settings)
    except InfeasibleError:
        if not program.integer.any():
            raise
        # HiGHS 1.12's presolve has called a feasible dispatch infeasible.
        outcome = call_solver(small.program, solver, hint=hint, presolve=False, **settings)
    return outcome if outcome.solution is None else replace(outcome, solution=small.expand(outcome.solution))


def call_solver(
    program: Program,
    solver: str,
    *,
    gap: float = 0.0,
    tolerance: float = 0.0,
    time_limit_s: float = _LONGEST_S,
    hint: np.ndarray | None = None,
    threads: int = 1,
    light: bool = False,
    presolve: bool = True,
) -> Outcome:
    """Solve to a relative `gap` or an absolute `tolerance`. `hint` has a value for each integer variable.

    `light` is for programs whose relaxation is nearly whole. HiGHS keeps the first `threads` that a calling thread
    gave it, and refuses another.
    """
    parameters = parameters_pb2.SolveParametersProto()
    parameters.time_limit.FromTimedelta(timedelta(seconds=min(max(time_limit_s, 0.001), _LONGEST_S)))
    if program.integer.any():
        parameters.relative_gap_tolerance, parameters.absolute_gap_tolerance = gap, max(tolerance, 1e-6)
    if not presolve:
        parameters.presolve = parameters_pb2.EMPHASIS_OFF
    if solver == "highs":
        parameters.highs.int_options["threads"] = threads
        parameters.highs.bool_options.update(dict.fromkeys(_HEAVY_STEPS if light else (), False))
    model_parameters = model_parameters_pb2.ModelSolveParametersProto()
    model_parameters.dual_values_filter.filter_by_ids = True
    model_parameters.reduced_costs_filter.filter_by_ids = True
    if hint is not None:
        values = model_parameters.solution_hints.add().variable_values
        values.ids.extend(np.flatnonzero(program.integer).tolist())
        values.values.extend(hint.tolist())
    try:
        # This is the call behind `mathopt.solve`, without its Python object for every variable and row.
        result = mathopt_solver.solve(
            program.to_proto(),
            _SOLVER_TYPES[solver],
            parameters_pb2.SolverInitializerProto(),
            parameters,
            model_parameters,
            None,
            callback_pb2.CallbackRegistrationProto(),
            None,
            None,
        )
    except Exception as error:  # the binding's StatusNotOk has no public name
        raise SolveError(f"{solver} refused the model: {error}") from error
    return read_result(result)


def read_result(result: result_pb2.SolveResultProto) -> Outcome:
    termination = result.termination
    if termination.reason not in _USABLE:
        cause = _FAILURES.get(termination.reason, "the solver failed")
        name = result_pb2.TerminationReasonProto.Name(termination.reason)
        error = InfeasibleError if termination.reason in _INFEASIBLE else SolveError
        raise error(f"{cause} ({name}{': ' if termination.detail else ''}{termination.detail})")
    finished, bound = (
        termination.reason == result_pb2.TERMINATION_REASON_OPTIMAL,
        termination.objective_bounds.dual_bound,
    )
    for solution in result.solutions:
        primal = solution.primal_solution
        if primal.feasibility_status == solution_pb2.SOLUTION_STATUS_FEASIBLE:
            return Outcome(np.array(primal.variable_values.values), primal.objective_value, bound, finished)
    return Outcome(None, np.inf, bound, False)


def to_mps(program: Program) -> str:
    """The program in free MPS format, with the constraints' names."""
    return mps_converter.model_proto_to_mps(program.to_proto(named=True))
