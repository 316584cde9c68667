"""A course as a plan of one scenario, which the independent check prices, and the set-points that it publishes."""

from dataclasses import replace
from typing import Any

import numpy as np

from mgmodel.checks.audit import Audit
from mgmodel.checks.cost import scenario_cost_parts
from mgmodel.checks.reserve import missing_reserve_kw
from mgmodel.control.course import Course
from mgmodel.control.rule.equipment import Equipment
from mgmodel.options import SolveOptions
from mgmodel.plan.assemble import Solution, assemble_plan, dispatch_table
from mgmodel.plan.plan import FORMAT_VERSION, Plan, with_notes
from mgmodel.plan.setpoints import setpoint_columns
from mgmodel.problem import Problem
from mgmodel.timeseries.scenarios import Scenarios


def problem_of_course(equipment: Equipment, course: Course) -> Problem:
    """What the course was chosen for."""
    site = equipment.endless_site
    series = dict(zip(site.power_columns, course.path_kw.T[:, None], strict=True))
    scenarios = Scenarios(
        times=course.times, step_minutes=site.step_minutes, names=("1",), probabilities=np.ones(1), series=series
    )
    options = SolveOptions(rules=equipment.rules, demand_response=equipment.demand_response)
    problem = Problem(site, scenarios, options, course.state)
    return problem.with_limits_lifted() if course.lifts_limits else problem


def plan_of_course(equipment: Equipment, course: Course) -> Plan:
    """The check finds its missing reserve and its cost. No bound was searched for, so that cost stands as one."""
    problem = problem_of_course(equipment, course)
    heading = {"format_version": FORMAT_VERSION, "mode": "two-stage", "rules": equipment.rules}
    heading["demand_response"] = equipment.demand_response
    table = dispatch_table(problem, course.results)
    bare = Plan(site=problem.site, scenarios=problem.scenarios, state=problem.state, dispatch=table, summary=heading)
    missing_kw = missing_reserve_kw(Audit(bare, in_real_time=True))
    bare = replace(bare, dispatch=table.assign(**{column: kw[0] for column, kw in missing_kw.items()}))
    parts = scenario_cost_parts(Audit(bare), chords=True)
    cost = sum(float(part[0]) for part in parts.values())
    plan = assemble_plan(problem, Solution(course.results | missing_kw, parts, cost, cost, True, 0.0))
    return with_notes(plan, solver=course.solver, status="replanned")


def setpoints_of_course(equipment: Equipment, course: Course) -> dict[str, Any]:
    """The columns that any plan has, except that the course names the asset that balances where it has a reason to."""
    results = {column: values.round(7) + 0.0 for column, values in course.results.items()}  # as a plan keeps them
    results["y1"] = results["surplus_kw"] > 0
    columns = setpoint_columns(problem_of_course(equipment, course), results.__getitem__)
    balancing = [own or usual for own, usual in zip(course.balancing, columns["balancing"], strict=True)]
    return columns | {"balancing": balancing}


def first_row(equipment: Equipment, course: Course) -> dict[str, Any]:
    """The set-points of the course's first step."""
    return {column: values[0] for column, values in setpoints_of_course(equipment, course).items()}
