"""The cost of each commitment in each step, for a plant whose steps only the orders link.

Without stores, energy consumers and ramps, a step's dispatch is a choice of one number: the engines' total output P.
Its cost is convex and piecewise linear in P, so the least lies on a knot.
"""

from functools import cache
from itertools import compress

import numpy as np

from mgmodel.plant.diesel_costs import diesel_cost_knots, lower_envelope
from mgmodel.plant.reserve import (
    bearable_loss_kw,
    kinetic_energy_kws,
    required_kw,
    required_up_kw,
    shortfall_price_per_kwh,
)
from mgmodel.problem import Problem
from mgmodel.site import Site
from mgmodel.site.diesel import Diesel

Curve = tuple[np.ndarray, np.ndarray]  # outputs in kW, and the hourly costs at them
_NOISE_KW = 1e-6
_MOST_ORDERS = 12  # each doubles the commitments
_WHILE_RUNNING = {"min_kw", "continuous_kw", "max_kw", "running_cost", "fuel", "inertia_s", "rating_kva"}


def has_separate_steps(problem: Problem) -> bool:
    """Whether nothing but orders that all scenarios share links the steps, and these orders are few."""
    site, steps = problem.site, len(problem.scenarios.times)
    has_ramps = any(engine.limits.couples_steps for engine in problem.engines.values())
    if (
        site.storage
        or site.energy_consumers
        or has_ramps
        or not site.diesel
        or len(problem.order_columns) > _MOST_ORDERS
    ):
        return False
    slopes = [np.diff(costs) / np.diff(knots_kw) for knots_kw, costs in map(diesel_cost_knots, site.diesel)]
    most_saved_per_kwh = len(site.diesel) * np.ptp(np.concatenate([[0], *slopes]))  # by missing the frequency limit
    keeps_frequency_first = not site.frequency or shortfall_price_per_kwh(site) >= most_saved_per_kwh
    return keeps_frequency_first and all(firm == steps for firm in problem.firm_steps.values())


def step_costs(problem: Problem, commitments: np.ndarray) -> np.ndarray:
    """The expected cost of each commitment's dispatch in each step. Infinite where demand that comes first is lost."""
    site, series = problem.site, problem.scenarios.series
    likenesses = [unit.model_dump_json(include=_WHILE_RUNNING) for unit in site.diesel]
    models = [likenesses.index(likeness) for likeness in likenesses]  # the first of each engine's twins
    curves = [_planned_curve(problem, unit) for unit in site.diesel]

    @cache
    def costs(running: tuple[int, ...], connected: tuple[float, ...]) -> np.ndarray:
        units = [site.diesel[place] for place in running]
        load_kw = sum(series[column] * on for column, on in zip(site.demand_columns, (1, *connected), strict=True))
        fleet = _fleet_curve(site, units, [curves[place] for place in running])
        cost_per_h = _least_cost_per_h(problem, np.asarray(load_kw)[..., None], units, fleet)
        return problem.scenarios.probabilities @ cost_per_h * problem.step_hours

    return np.array(
        [costs(tuple(sorted(compress(models, on))), tuple(on[len(models) :])) for on in commitments.tolist()]
    )


def _planned_curve(problem: Problem, unit: Diesel) -> Curve:
    knots_kw, costs = lower_envelope(*diesel_cost_knots(unit))
    planned_kw = np.unique(knots_kw.clip(max=problem.engines[unit.name].limits.planned_kw))
    return planned_kw, np.interp(planned_kw, knots_kw, costs)


def _fleet_curve(site: Site, units: list[Diesel], curves: list[Curve]) -> Curve:
    """The running engines' least cost by their total output, with the price of missing the frequency limit."""
    if not units:
        return np.zeros(1), np.zeros(1)
    least_kw, caps_kw = np.array([[knots_kw[0], knots_kw[-1]] for knots_kw, _ in curves]).T
    misses_kw = np.zeros(1)
    if site.frequency:
        kinetic_kws = np.array([kinetic_energy_kws(unit) for unit in units])
        caps_kw = bearable_loss_kw(site.frequency, kinetic_kws.sum() - kinetic_kws)
        to_knots_kw = np.concatenate(
            [[0], *(knots_kw - cap for (knots_kw, _), cap in zip(curves, caps_kw, strict=True))]
        )
        misses_kw = np.unique(to_knots_kw.clip(min=max((least_kw - caps_kw).max(), 0)))

    # Up to their caps the engines load in merit order. From there they all rise together, as the miss grows.
    widths_kw, slopes = [], []
    beyond_kw, beyond_per_h = np.zeros(len(misses_kw)), shortfall_price_per_kwh(site) * misses_kw
    for (knots_kw, costs), cap_kw in zip(curves, caps_kw, strict=True):
        widths_kw += np.diff(np.minimum(knots_kw, cap_kw + misses_kw[0])).tolist()
        slopes += (np.diff(costs) / np.diff(knots_kw)).tolist()
        beyond_kw += np.minimum(cap_kw + misses_kw, knots_kw[-1])
        beyond_per_h += np.interp(cap_kw + misses_kw, knots_kw, costs)
    dearest_first = np.array([place for place in np.argsort(slopes)[::-1] if widths_kw[place] > 0], dtype=int)
    less_kw, less_per_h = np.array([widths_kw, np.multiply(widths_kw, slopes)])[:, dearest_first].cumsum(axis=1)[
        :, ::-1
    ]
    return np.append(beyond_kw[0] - less_kw, beyond_kw), np.append(beyond_per_h[0] - less_per_h, beyond_per_h)


def _least_cost_per_h(problem: Problem, load_kw: np.ndarray, units: list[Diesel], fleet: Curve) -> np.ndarray:
    """By scenario and step. The arrays' last axis runs over the values of P that are tried.

    It is exact, unless the reserve depends on the renewable power in use. Then it may be too low.
    """
    site, prices, reserve = problem.site, problem.site.last_resort, problem.site.reserve
    curtailable_kw = (problem.limits.curtailable_share * problem.scenarios.series["demand_kw"])[..., None]
    offers = [(plant.cost_per_kwh, problem.available_kw[plant.name][..., None]) for plant in site.renewables]
    offers += [(site.curtailment.cost_per_kwh, curtailable_kw)] if site.curtailment else []
    offers += [(prices.unserved_per_kwh, load_kw)] if problem.unavoidable_kwh is None else []
    offers.sort(key=lambda offer: offer[0])

    tried_kw = [load_kw]
    for _, offered_kw in offers:
        tried_kw.append(tried_kw[-1] - offered_kw)
    min_kw, max_kw = sum(unit.min_kw for unit in units), sum(unit.max_kw for unit in units)
    up_kw = required_up_kw(reserve, load_kw, 0.0, max((unit.max_kw for unit in units), default=0.0))
    down_kw = required_kw(reserve.down if reserve else None, load_kw, 0.0)
    knots_kw = np.broadcast_to(fleet[0], (*load_kw.shape[:2], len(fleet[0])))
    power_kw = np.concatenate([*tried_kw, max_kw - up_kw, min_kw + down_kw, knots_kw], axis=-1).clip(*fleet[0][[0, -1]])

    missing_kw = np.maximum(power_kw + up_kw - max_kw, 0) + np.maximum(min_kw + down_kw - power_kw, 0)
    cost_per_h = np.interp(power_kw, *fleet) + shortfall_price_per_kwh(site) * missing_kw
    cost_per_h += prices.dumped_per_kwh * np.maximum(power_kw - load_kw, 0)
    left_kw = np.maximum(load_kw - power_kw, 0)
    for price, offered_kw in offers:
        used_kw = np.minimum(left_kw, offered_kw)
        cost_per_h, left_kw = cost_per_h + price * used_kw, left_kw - used_kw
    return np.where(left_kw > _NOISE_KW, np.inf, cost_per_h).min(axis=-1)
