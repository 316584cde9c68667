"""A replan's expected course as a plan of one scenario."""

import numpy as np
import pandas as pd

from mgmodel.checks import require_sound, verify
from mgmodel.checks.audit import Audit
from mgmodel.checks.cost import scenario_cost_parts
from mgmodel.control.equipment import Equipment
from mgmodel.control.results import checked_results, problem_of_steps
from mgmodel.control.rolling import Rolling, Stretch
from mgmodel.errors import InputError
from mgmodel.plan.assemble import Solution, assemble_plan
from mgmodel.plan.end_state import state_after
from mgmodel.plan.plan import Plan, problem_of, with_notes
from mgmodel.plant.stores import stores_of
from mgmodel.site.state import State


def course_plan(rolling: Rolling, first: int, state: State, course: list[Stretch], seconds: float) -> Plan:
    """The plan, checked and priced. No search was made for a bound, so it gives its own cost as one."""
    times, powers = rolling.timeline.times[first : first + len(course)], [stretch.powers for stretch in course]
    problem = problem_of_steps(rolling.equipment, state, times, powers)
    results, bare = checked_results(rolling.equipment, problem, [stretch.dispatch for stretch in course])
    parts = scenario_cost_parts(Audit(bare), chords=True)
    cost = sum(float(part[0]) for part in parts.values())
    plan = assemble_plan(problem, Solution(results, parts, cost, cost, True, seconds))
    plan = with_notes(plan, solver="dynamic programming", status="replanned")
    require_sound(verify(plan))
    return plan


def course_setpoints(equipment: Equipment, plan: Plan, course: list[Stretch]) -> pd.DataFrame:
    """The plan's set-points, in which the asset that balances is the one that the replan chose."""
    names = [_balancing(equipment, stretch) for stretch in course]
    setpoints = plan.setpoints
    return setpoints.assign(
        balancing=[name or usual for name, usual in zip(names, setpoints["balancing"], strict=True)]
    )


def _balancing(equipment: Equipment, stretch: Stretch) -> str | None:
    """A store, if the engines are to hold their output. Else the engine that the last kW come from."""
    instruction, dispatch = stretch.instruction, stretch.dispatch
    fleet = equipment.fleet(dispatch.running)
    if instruction.balancing and (not fleet.members or sum(dispatch.engine_kw) >= instruction.engines_kw - 1e-3):
        return equipment.stores[instruction.balancing[0]].name
    unfilled = [segment.engine for segment in fleet.segments if dispatch.engine_kw[segment.engine] < segment.end_kw]
    return next((equipment.site.diesel[number].name for number in [*unfilled, *fleet.members]), None)


def state_within(plan: Plan, moment: pd.Timestamp) -> State:
    """The state at a moment of a one-scenario plan. Within a step, the levels move evenly."""
    problem, step = problem_of(plan), pd.Timedelta(minutes=plan.scenarios.step_minutes)
    times = plan.scenarios.times
    if not times[0] <= moment <= times[-1] + step:
        raise InputError(f"{moment.isoformat()} is outside the replan, which begins at {times[0].isoformat()}")
    steps = int(np.ceil((moment - times[0]) / step))
    if steps == 0:
        return plan.state
    share = 1 - (steps - (moment - times[0]) / step)
    content = state_after(problem, plan.values, steps).model_dump() | {"time": moment.isoformat()}
    if share < 1:
        _take_back(plan, content, steps - 1, 1 - share)
    return State(**content)


def _take_back(plan: Plan, content: dict, step: int, share: float) -> None:
    """Undo the last share of a step, in the state at its end. Contracts count a step when it is over."""
    site, hours = plan.site, share * plan.scenarios.step_h
    before = state_after(problem_of(plan), plan.values, step) if step else plan.state
    for unit in content["diesel"].values():
        unit["for_h"] = unit["for_h"] and unit["for_h"] - hours
    for store in stores_of(site, before):
        level = content[store.spec.block][store.name]
        key, *others = level  # the other is the lower reservoir
        change = share * (level[key] - store.start_kwh / store.kwh_per_unit)
        level.update({key: level[key] - change} | {other: level[other] + change for other in others})
    content["sheddable"] = before.model_dump()["sheddable"]
    content["energy_consumers"] = before.model_dump()["energy_consumers"]
