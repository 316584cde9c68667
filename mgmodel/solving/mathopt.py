"""All our calls to MathOpt: HiGHS or SCIP for one solve, and GLOP for a linear program that is solved many times.

They use the layer beneath `mathopt.solve`, which spares a Python object for every variable and row. That layer is not
public, so pyproject.toml bounds the version of OR-Tools.
"""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import numpy.typing  # OR-Tools 9.14 needs this imported first under NumPy 1
from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    model_update_pb2,
    parameters_pb2,
    result_pb2,
    solution_pb2,
)
from ortools.math_opt.core.python import solver as mathopt_solver
from ortools.math_opt.io.python import mps_converter

from mgmodel.errors import SolveError
from mgmodel.milp.program import Program
from mgmodel.solving.presolve import Presolved, presolve

_SOLVER_TYPES = {"highs": parameters_pb2.SOLVER_TYPE_HIGHS, "scip": parameters_pb2.SOLVER_TYPE_GSCIP}
_LONGEST_S = 1e8  # a protobuf duration overflows on far larger limits
_HEAVY_STEPS = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
    "mip_detect_symmetry",
)
_NUMBER = r"(-?\d[\d.]*(?:e[-+]?\d+)?)"
_LOGGED_STANDING = re.compile(
    rf"\s{_NUMBER}[\s|]+{_NUMBER}[\s|]+[\d.]+%"
)  # both solvers log bound, cost and gap in a row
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
    """What a solver found."""

    solution: np.ndarray | None  # None if a limit struck first
    objective: float
    bound: float
    finished: bool  # the gap asked for is proven


def run_solver(program: Program, solver: str, *, hint: np.ndarray | None = None, **settings: Any) -> Outcome:
    """Presolve a program and solve it, with the settings of `call_solver`."""
    small = presolve(program)
    hint = None if hint is None else hint[small.kept[program.integer]]
    try:
        outcome = call_solver(small.program, solver, hint=hint, **settings)
    except InfeasibleError:
        if not program.integer.any():
            raise
        # HiGHS 1.12's presolve has called a feasible dispatch infeasible.
        outcome = call_solver(small.program, solver, hint=hint, own_presolve=False, **settings)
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
    own_presolve: bool = True,
    watch: Callable[[float, float], None] | None = None,
) -> Outcome:
    """Solve to a relative `gap` or an absolute `tolerance`. `hint` has a value for each integer variable.

    `light` is for programs whose relaxation is nearly whole. HiGHS keeps the first `threads` that a calling thread
    gave it, and refuses another. `watch` hears the bound and the best cost whenever the solver logs them.
    """
    parameters = _parameters(time_limit_s)
    if program.integer.any():
        parameters.relative_gap_tolerance, parameters.absolute_gap_tolerance = gap, max(tolerance, 1e-6)
    if not own_presolve:
        parameters.presolve = parameters_pb2.EMPHASIS_OFF
    if solver == "highs":
        parameters.highs.int_options["threads"] = threads
        parameters.highs.bool_options.update(dict.fromkeys(_HEAVY_STEPS if light else (), False))
    model_parameters = _primal_only()
    if hint is not None:
        values = model_parameters.solution_hints.add().variable_values
        values.ids.extend(np.flatnonzero(program.integer).tolist())
        values.values.extend(hint.tolist())
    try:
        result = mathopt_solver.solve(
            _to_proto(program),
            _SOLVER_TYPES[solver],
            parameters_pb2.SolverInitializerProto(),
            parameters,
            model_parameters,
            watch and partial(_read_log, watch),
            callback_pb2.CallbackRegistrationProto(),
            None,
            None,
        )
    except Exception as error:  # the binding's StatusNotOk has no public name
        raise SolveError(f"{solver} refused the model: {error}") from error
    return read_result(result)


def _read_log(watch: Callable[[float, float], None], lines: list[str]) -> None:
    for line in lines:
        for bound, cost in _LOGGED_STANDING.findall(line)[-1:]:
            watch(float(bound), float(cost))


class WarmLp:
    """A linear program whose bounds and prices change between solves. Each solve starts from the last one's basis."""

    def __init__(self, program: Program, like: "WarmLp | None" = None) -> None:
        """Its first solve starts where the last one of `like` ended, which must have the same program."""
        self._small: Presolved = like._small if like else presolve(program.relaxed())
        self._basis: solution_pb2.BasisProto | None = like._basis if like else None
        self._lower, self._upper = self._small.program.lower, self._small.program.upper
        self._cost, self._is_new = self._small.program.cost, True
        self._most_pivots = sum(self._small.program.matrix.shape)
        self._solver = mathopt_solver.new(
            parameters_pb2.SOLVER_TYPE_GLOP, _to_proto(self._small.program), parameters_pb2.SolverInitializerProto()
        )

    def solve(
        self, lower: np.ndarray, upper: np.ndarray, time_limit_s: float, prices: np.ndarray | None = None
    ) -> Outcome:
        """Solve within these bounds as well as the program's own. If nothing is feasible, the bound is infinite.

        `prices` are added to the variables' costs, for this solve alone.
        """
        prices = np.zeros(len(lower)) if prices is None else prices
        small, infeasible = self._small, Outcome(None, np.inf, np.inf, True)
        dropped = small.values[~small.kept]
        if ((dropped < lower[~small.kept] - 1e-6) | (dropped > upper[~small.kept] + 1e-6)).any():
            return infeasible
        lower, upper = (
            np.maximum(lower[small.kept], small.program.lower),
            np.minimum(upper[small.kept], small.program.upper),
        )
        if (lower > upper + 1e-6).any():
            return infeasible
        self._change(np.minimum(lower, upper), upper, small.program.cost + prices[small.kept])

        # Alike scenarios and engines tie all the time. Breaking the ties helps a cold start, and slows a warm one.
        # But a warm one may circle among them for ever.
        deadline = time.monotonic() + time_limit_s
        result = self._simplex(time_limit_s, breaking_ties=not self._basis)
        if self._basis and result.solve_stats.simplex_iterations >= self._most_pivots:
            result = self._simplex(deadline - time.monotonic(), breaking_ties=True)
        if result.termination.reason in _INFEASIBLE:
            return infeasible
        if result.termination.reason != result_pb2.TERMINATION_REASON_OPTIMAL:
            return Outcome(None, np.inf, -np.inf, False)
        primal, self._basis = result.solutions[0].primal_solution, result.solutions[0].basis
        solution = small.expand(np.array(primal.variable_values.values))
        objective = primal.objective_value + float(prices @ small.values)
        return Outcome(solution, objective, objective, True)

    def _simplex(self, time_limit_s: float, *, breaking_ties: bool) -> result_pb2.SolveResultProto:
        parameters, model_parameters = _parameters(time_limit_s), _primal_only()
        parameters.lp_algorithm = parameters_pb2.LP_ALGORITHM_DUAL_SIMPLEX
        parameters.presolve = parameters_pb2.EMPHASIS_OFF  # which would throw the basis away
        parameters.iteration_limit = self._most_pivots * (10 if breaking_ties else 1)
        parameters.glop.perturb_costs_in_dual_simplex = breaking_ties
        parameters.glop.change_status_to_imprecise = False  # its test is absolute, and too strict for megawatts in kW
        if self._is_new and self._basis:
            model_parameters.initial_basis.CopyFrom(self._basis)
        self._is_new = False
        try:
            return self._solver.solve(
                parameters, model_parameters, None, callback_pb2.CallbackRegistrationProto(), None, None
            )
        except Exception:  # the binding's StatusNotOk, for numerical trouble. The search goes on without this program
            return result_pb2.SolveResultProto()

    def _change(self, lower: np.ndarray, upper: np.ndarray, cost: np.ndarray) -> None:
        update = model_update_pb2.ModelUpdateProto()
        changes = update.variable_updates
        for vector, old, new in (
            (changes.lower_bounds, self._lower, lower),
            (changes.upper_bounds, self._upper, upper),
            (update.objective_updates.linear_coefficients, self._cost, cost),
        ):
            changed = np.flatnonzero(old != new)
            vector.ids.extend(changed.tolist())
            vector.values.extend(new[changed].tolist())
        if not self._solver.update(update):
            raise SolveError("GLOP refused a change of bounds or prices")
        self._lower, self._upper, self._cost = lower, upper, cost


def _parameters(time_limit_s: float) -> parameters_pb2.SolveParametersProto:
    parameters = parameters_pb2.SolveParametersProto()
    parameters.time_limit.FromTimedelta(timedelta(seconds=min(max(time_limit_s, 0.001), _LONGEST_S)))
    return parameters


def _primal_only() -> model_parameters_pb2.ModelSolveParametersProto:
    model_parameters = model_parameters_pb2.ModelSolveParametersProto()
    model_parameters.dual_values_filter.filter_by_ids = True
    model_parameters.reduced_costs_filter.filter_by_ids = True
    return model_parameters


def read_result(result: result_pb2.SolveResultProto) -> Outcome:
    """The outcome in a solver's reply, or an error that says why there is none."""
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
    return mps_converter.model_proto_to_mps(_to_proto(program, named=True))


def _to_proto(program: Program, *, named: bool = False) -> model_pb2.ModelProto:
    """The MathOpt model. Names double its size, so they are added only for export."""
    proto = model_pb2.ModelProto(name="mgmodel")
    proto.variables.ids.extend(range(len(program.lower)))
    proto.variables.lower_bounds.extend(program.lower.tolist())
    proto.variables.upper_bounds.extend(program.upper.tolist())
    proto.variables.integers.extend(program.integer.tolist())
    proto.linear_constraints.ids.extend(range(len(program.row_lower)))
    proto.linear_constraints.lower_bounds.extend(program.row_lower.tolist())
    proto.linear_constraints.upper_bounds.extend(program.row_upper.tolist())
    entries = program.matrix.tocoo()
    proto.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    proto.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    proto.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    priced = np.flatnonzero(program.cost)
    proto.objective.offset = program.offset
    proto.objective.linear_coefficients.ids.extend(priced.tolist())
    proto.objective.linear_coefficients.values.extend(program.cost[priced].tolist())
    if named:
        variable_names, row_names = program.names()
        proto.variables.names.extend(variable_names)
        proto.linear_constraints.names.extend(row_names)
    return proto
