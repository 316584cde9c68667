"""Why a replan's next engine starts or stops, in one sentence."""

from collections.abc import Collection

import numpy as np

from mgmodel.control.course import Course
from mgmodel.control.orders import Orders
from mgmodel.control.rule.engines import FREE, EnginesBefore
from mgmodel.phrases import phrase


def next_change(orders: Orders, course: Course, awaited: Collection[str] = ()) -> str:
    """The first start or stop of a course that begins at the orders' first step, and what calls for it.

    `awaited` names the engines that were ordered to run, and are not running.
    """
    site = orders.equipment.site
    measured = EnginesBefore.of(orders.equipment, course.state, orders.unavailable(0)).running
    planned = np.reshape([course.results[f"{unit.name}_on"] for unit in site.diesel], (-1, len(course.times))).T
    running = np.vstack([measured, planned > 0.5])
    changes = np.flatnonzero((running[1:] != running[:-1]).any(axis=1))
    if not len(changes):
        hours = len(course.times) * site.step_h
        return phrase(f"No engine starts or stops in the next {hours:g} hours, if the forecast holds.")
    step = int(changes[0])
    before, after = running[step], running[step + 1]
    names = np.array([unit.name for unit in site.diesel])
    starting = names[after & ~before].tolist()
    what = _doing(starting, names[before & ~after].tolist())
    cause = _limit(orders, step, before, after) or _economy(orders, course, step, before, after)
    if step == 0 and awaited and (stand_ins := [name for name in starting if name not in awaited]):
        what, cause = _doing(stand_ins, []), phrase(f"{next(iter(awaited))} is not running as ordered")
    clock, now = course.times[[step, 0]].tz_convert(site.timezone)
    if step == 0:
        return phrase(f"{what} now, because {cause}.")
    if clock.date() == now.date():
        return phrase(f"{what} at {clock:%H:%M}, because {cause}.")
    return phrase(f"{what} at {clock:%H:%M} tomorrow, because {cause}.")


def _doing(starting: list[str], stopping: list[str]) -> str:
    starts = phrase(f"{_listed(starting)} start") if len(starting) > 1 else phrase(f"{_listed(starting)} starts")
    stops = phrase(f"{_listed(stopping)} stop") if len(stopping) > 1 else phrase(f"{_listed(stopping)} stops")
    if starting and stopping:
        return phrase(f"{starts}, and {stops}")
    return starts if starting else stops


def _listed(names: list[str]) -> str:
    return phrase(f"{', '.join(names[:-1])} and {names[-1]}") if len(names) > 1 else "".join(names)


def _limit(orders: Orders, step: int, before: np.ndarray, after: np.ndarray) -> str | None:
    """The limit or the standing order that forces the change, if one does."""
    site, limits = orders.equipment.site, orders.limits
    changed = [(number, site.diesel[number]) for number in np.flatnonzero(before != after)]
    for number, unit in changed:
        if limits.outage[step, number]:
            return phrase(f"{unit.name} has an outage")
        if limits.quiet[step, number] and after[number]:
            return phrase(f"demand would go unserved if {unit.name} kept to its quiet hours")
        if limits.quiet[step, number]:
            return phrase(f"the quiet hours of {unit.name} begin")
    number, unit = max(changed, key=lambda change: after[change[0]])  # a start explains the stops
    if unit.must_run:
        return phrase(f"{unit.name} must run")
    if (ordered := orders.table[step, number]) != FREE:
        if ordered == after[number]:
            return phrase("that was ordered, and the notice has passed")
        return phrase("the orders that stand would leave the plant short")
    if before.sum() < site.min_diesel_online:
        return phrase(f"at least {site.min_diesel_online} must be running")
    return None


def _economy(orders: Orders, course: Course, step: int, before: np.ndarray, after: np.ndarray) -> str:
    """The net load and the stores' levels that make the change pay."""
    equipment, net_kw = orders.equipment, -course.results["surplus_kw"][0, step]
    stores = equipment.stores_in(course.state)
    load = phrase(f"demand is expected to exceed the renewable power by {net_kw:,.0f} kW")
    if net_kw <= 0:
        load = phrase("the renewables are expected to cover the demand")
    is_charging = any(course.results[f"{store.name}_charge_kw"][0, step] > max(-net_kw, 0) + 1e-3 for store in stores)
    if not (after & ~before).any():
        cause = phrase(f"{load}, which the rest of the plant meets more cheaply") if net_kw > 0 else load
    elif after.sum() <= before.sum():
        cause = phrase(f"{load}, which these engines meet more cheaply")
    elif is_charging:
        cause = phrase(f"{load}, and the stores need a charge for the hours ahead")
    elif net_kw <= 0:
        cause = phrase("the renewable power may fail, or too little would be left for reserve")
    elif net_kw <= before @ [engine.limits.planned_kw for engine in equipment.engines]:
        cause = phrase(f"{load}, and too little would be left for reserve or for the hours ahead")
    elif stores:
        cause = phrase(f"{load}, and the stores cannot give that, or are needed later")
    else:
        cause = phrase(f"{load}, which needs another engine")

    levels = []
    for store in stores:
        level_kwh = (
            course.results[store.spec.level_column][0, step - 1] * store.kwh_per_unit if step else store.start_kwh
        )
        percent = 100 * level_kwh / store.capacity_kwh
        now, later = phrase(f"{store.name} is at {percent:.0f} %"), phrase(f"{store.name} will be at {percent:.0f} %")
        levels.append(later if step else now)
    return phrase(f"{cause} ({_listed(levels)})") if levels else cause
