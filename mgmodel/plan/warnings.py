"""What a plan's operator must be warned of: what happens, why, and what would remove it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mgmodel.phrases import phrase
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plant.contract_days import contract_days, energy_due_kwh, open_shares
from mgmodel.plant.stores import stores_of
from mgmodel.problem import Problem
from mgmodel.site.base import inside_windows

Results = dict[str, np.ndarray]
_TROPICS_DEG = 15  # nearer the equator, an array may well face the pole


class PlanWarning(NamedTuple):
    """One entry of a summary's `warnings`."""

    kind: str
    message: str
    advice: str


def warnings(problem: Problem, results: Results, open_gap: float | None) -> list[dict[str, str]]:
    """Every use of a last resort and every missed limit, with its time and size, and settings that cannot work."""
    found = [
        *_power_warnings(problem, results),
        *_engine_warnings(problem, results),
        *_store_warnings(problem, results),
        *_setting_warnings(problem, results),
    ]
    if not problem.options.demand_response:
        found += _shortfall_warnings(problem, results)
    if open_gap is not None:
        message = phrase(f"The time limit struck: a plan up to {open_gap:.2%} cheaper may exist.")
        advice = phrase("The plan obeys every limit. A longer --time-limit may find a cheaper one.")
        found.append(PlanWarning("open_gap", message, advice))
    if problem.options.mode == "per-scenario" and problem.scenarios.shape[0] > 1:
        message = "Each scenario has its own orders, so they cannot be issued. The cost is a lower bound."
        found.append(PlanWarning("not_executable", message, "Use --mode two-stage for orders that can be issued."))
    return [warning._asdict() for warning in found]


def _extent(problem: Problem, amounts: np.ndarray, unit: str) -> str:
    """How large, when and how likely, for amounts by scenario and step."""
    return phrase(f"up to {amounts.max():,.2f} {unit} {_when(problem, amounts > NEGLIGIBLE_KWH)}")


def _when(problem: Problem, occurs: np.ndarray) -> str:
    """The first stretch of steps, their length in all if there are more, and the probability among scenarios."""
    times, step = problem.local_times, pd.Timedelta(minutes=problem.scenarios.step_minutes)
    (first, end), *later = np.flatnonzero(np.diff(occurs.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
    start, stop = f"{times[first]:%H:%M}", f"{times[end - 1] + step:%H:%M}"
    if times[first].date() != times[0].date():
        start = phrase(f"{start} on {times[first]:%Y-%m-%d}")
    when = phrase(f"from {start} to {stop}")
    if later:
        when = phrase(f"for {problem.step_hours @ occurs.any(axis=0):.3g} h in all, first from {start} to {stop}")
    probability = problem.scenarios.probabilities @ occurs.any(axis=1)
    percent = f"{probability:.0%}" if probability >= 0.01 else f"{probability:.1%}"
    return when if len(occurs) == 1 else phrase(f"{when}, probability {percent}")


def _power_warnings(problem: Problem, results: Results) -> Iterator[PlanWarning]:
    def extent_of(column: str) -> str:
        occurs = column in results and results[column].max() > NEGLIGIBLE_KWH
        return _extent(problem, results[column], "kW") if occurs else ""

    if extent := extent_of("unserved_kw"):
        advice = phrase("Make another engine available, or reduce the demand. The plant cannot give more.")
        if not problem.site.last_resort.demand_first:
            advice = phrase(
                "The plant cannot give more, or that would cost more than last_resort.unserved_per_kwh. Remove that "
                "key to put demand first."
            )
        yield PlanWarning("unserved", phrase(f"Demand goes unserved: {extent}."), advice)
    if extent := extent_of("dumped_kw"):
        advice = phrase(
            "An engine must run, and its minimum is above the demand. A smaller engine, or `coordination.rules: free` "
            "with a store, would avoid it."
        )
        yield PlanWarning("dumped", phrase(f"Generation is dumped: {extent}."), advice)
    advice = phrase(
        "The plant cannot hold more, or that would cost more than reserve.shortfall_cost_per_kwh. Raise that price, or "
        "add an engine or stored energy."
    )
    if extent := extent_of("reserve_up_shortfall_kw"):
        yield PlanWarning("reserve_shortfall", phrase(f"Upward reserve falls short: {extent}."), advice)
    if extent := extent_of("reserve_down_shortfall_kw"):
        yield PlanWarning("reserve_shortfall", phrase(f"Downward reserve falls short: {extent}."), advice)
    if problem.site.frequency and (extent := extent_of("frequency_shortfall_kw")):
        message = phrase(f"The loss of one unit would pass the frequency limit: {extent}.")
        advice = phrase(
            "The other units have too little rotating mass, or more would cost more than "
            "reserve.shortfall_cost_per_kwh. Raise that price, or add an engine or a grid-forming battery."
        )
        yield PlanWarning("frequency", message, advice)


def _engine_warnings(problem: Problem, results: Results) -> Iterator[PlanWarning]:
    for unit, quiet in zip(problem.site.diesel, problem.limits.quiet.T, strict=True):
        if (is_noisy := quiet & (results[f"{unit.name}_on"] > 0.5)).any():
            message = phrase(f"{unit.name} runs in its quiet hours {_when(problem, is_noisy)}.")
            advice = phrase(
                "Demand would otherwise go unserved, or the engine cannot stop sooner. More stored energy or less "
                "demand in those hours would avoid it."
            )
            yield PlanWarning("quiet_hours", message, advice)
        overload_kw = results[f"{unit.name}_kw"] - (unit.continuous_kw or np.inf)
        if overload_kw.max() > NEGLIGIBLE_KWH:
            message = phrase(f"{unit.name} runs above its continuous rating by {_extent(problem, overload_kw, 'kW')}.")
            advice = phrase(
                "Check that the engine may carry this load for so long. Demand would otherwise go unserved, or the "
                "engine cannot ramp down sooner."
            )
            yield PlanWarning("overload", message, advice)
    if problem.site.frequency and (names := ", ".join(unit.name for unit in problem.site.diesel if not unit.inertia_s)):
        message = phrase(f"The frequency limit counts no rotating mass for {names}.")
        yield PlanWarning("no_inertia", message, phrase("Give each engine its inertia_s and rating_kva."))


def _store_warnings(problem: Problem, results: Results) -> Iterator[PlanWarning]:
    why_outside = phrase(
        "Its measured level or its self-discharge puts it there. The plan brings it back as soon as the storage "
        "rules allow."
    )
    why_missed = phrase(
        "The demand needs that energy, or there is too little surplus to refill it. Remove end.target to value "
        "the energy instead."
    )
    for store in stores_of(problem.site, problem.state):
        level_kwh = results[store.spec.level_column] * store.kwh_per_unit
        at_start_kwh = max(store.floor_kwh - store.start_kwh, store.start_kwh - store.ceiling_kwh)
        if at_start_kwh > NEGLIGIBLE_KWH:
            message = phrase(f"{store.name} starts {at_start_kwh:,.2f} kWh outside its band.")
            yield PlanWarning("outside_band", message, why_outside)
        outside_kwh = np.maximum(store.floor_kwh - level_kwh, level_kwh - store.ceiling_kwh)
        if outside_kwh.max() > NEGLIGIBLE_KWH:
            message = phrase(f"{store.name} is outside its band by {_extent(problem, outside_kwh, 'kWh')}.")
            yield PlanWarning("outside_band", message, why_outside)
        missed_kwh = np.maximum(store.target_kwh - level_kwh[:, -1], 0)
        if missed_kwh.max() > NEGLIGIBLE_KWH:
            mean_kwh = problem.scenarios.probabilities @ missed_kwh
            message = phrase(
                f"{store.name} misses its end target of {store.target_kwh:,.2f} kWh by {mean_kwh:,.2f} kWh on average, "
                f"and by up to {missed_kwh.max():,.2f}."
            )
            yield PlanWarning("missed_target", message, why_missed)


def _setting_warnings(problem: Problem, results: Results) -> Iterator[PlanWarning]:
    site, times, step_minutes = problem.site, problem.local_times, problem.scenarios.step_minutes
    advice = f"Move the window's ends onto the {step_minutes}-minute steps, or plan on shorter ones."
    contracts = [(consumer.name, consumer.windows) for consumer in site.sheddable]
    contracts += [("Curtailment", site.curtailment.windows)] if site.curtailment else []
    for name, windows in contracts:
        for window in windows or []:
            is_touched = open_shares([window], times, step_minutes) > 0
            if is_touched.any() and not inside_windows(windows, times[is_touched], step_minutes).any():
                message = phrase(
                    f"{name}: the window {window.start} to {window.end} holds no whole step, so it is not used."
                )
                yield PlanWarning("window", message, advice)
    for consumer, most_kw in zip(site.energy_consumers, problem.limits.consumer_max_kw.T, strict=True):
        partial_kw = results[f"{consumer.name}_kw"] * (most_kw < consumer.max_kw)
        if partial_kw.max() > NEGLIGIBLE_KWH:
            message = phrase(
                f"{consumer.name} is served in steps that lie only partly in its window. "
                "Its power there is a mean over the whole step, so deliver that energy while the window is open."
            )
            yield PlanWarning("window", message, advice)
    for note in (note for unit in site.diesel for note in unit.notes):
        yield PlanWarning("fuel_curve", note, "Add a point at the engine's min_kw to its fuel curve.")
    for plant in site.pv:
        if plant.array and plant.array.azimuth_deg is not None and abs(site.latitude or 0) > _TROPICS_DEG:
            towards_pole = np.cos(np.radians(plant.array.azimuth_deg)) * np.sign(site.latitude or 0)
            if (
                towards_pole > 0.7
                and plant.array.tilt_deg >= 10
                and plant.available_column not in problem.scenarios.series
            ):
                message = phrase(
                    f"{plant.name} faces away from the sun, at an azimuth of {plant.array.azimuth_deg:g}°."
                )
                yield PlanWarning("azimuth", message, "If it faces the equator, remove its azimuth_deg.")


def _shortfall_warnings(problem: Problem, results: Results) -> Iterator[PlanWarning]:
    times, scenarios = problem.local_times, problem.scenarios
    advice = phrase("The local demand comes first, and the plant cannot give more inside the consumer's windows.")
    for consumer in problem.site.energy_consumers:
        dues_kwh = energy_due_kwh(consumer, problem.state, times, scenarios.step_minutes)
        short_kwh = 0.0
        for day, due_kwh in zip(contract_days(times), dues_kwh, strict=True):
            if day.steps.start < problem.day_steps:
                short_kwh += (
                    due_kwh - (results[f"{consumer.name}_kw"] * problem.step_hours)[:, day.steps].sum(axis=1).min()
                )
        if short_kwh > NEGLIGIBLE_KWH:
            message = phrase(f"{consumer.name} is up to {short_kwh:,.2f} kWh short of its agreed energy.")
            yield PlanWarning("unserved", message, advice)
