"""The variants of a day that the paper's case study needs, and those for the questions that it leaves open."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mgmodel.options import SolveOptions
from mgmodel.plan.plan import Plan
from mgmodel.site import Site

THRESHOLDS = (0.3, 0.6, 0.8, 1.0)
HEAD_FACTORS = (0.5, 1, 2, 4)
SCENARIO_COUNTS = (1, 3, 5, 10, 20)
CASES = {"Case 1": True, "Case 2": False}  # with demand response, and without


@dataclass(frozen=True)
class Variant:
    """One way to solve the day: a setting of one topic, in one of the paper's two cases."""

    topic: str
    setting: str
    case: str
    site: Site
    options: SolveOptions


def variants(site: Site, options: SolveOptions) -> Iterator[Variant]:
    """Sensitivities use the paper's mode and the green rules."""
    for case, demand_response in CASES.items():
        green = replace(options, mode="per-scenario", rules="green", demand_response=demand_response)
        for rules in ("paper", "green", "free"):
            yield Variant("rules", rules, case, site, replace(green, rules=rules))
        yield Variant("mode", "two-stage", case, site, replace(green, mode="two-stage"))
        for threshold in THRESHOLDS if len(site.coordination.priority) > 1 else ():
            yield Variant("threshold", f"{threshold:g}", case, _with_threshold(site, threshold), green)
        for factor in HEAD_FACTORS if site.pumped_hydro else ():
            plants = [plant.model_copy(update={"head_m": factor * plant.head_m}) for plant in site.pumped_hydro]
            yield Variant(
                "head", f"{plants[0].head_m:g} m", case, site.model_copy(update={"pumped_hydro": plants}), green
            )
    for count in (count for count in SCENARIO_COUNTS if count + site.uncertainty.extremes <= site.uncertainty.draws):
        counted = site.model_copy(update={"uncertainty": site.uncertainty.model_copy(update={"scenarios": count})})
        yield Variant("scenarios", str(count), "Case 1", counted, replace(options, mode="two-stage", rules="green"))


def _with_threshold(site: Site, threshold: float) -> Site:
    first, *later = site.coordination.priority
    priority = [first.model_copy(update={"threshold": threshold}), *later]
    return site.model_copy(update={"coordination": site.coordination.model_copy(update={"priority": priority})})


def stored_beyond_surplus_kwh(plan: Plan) -> float:
    """Expected energy that the stores take beyond the surplus which PV and wind can really deliver."""
    site = plan.site

    def total_kw(columns: list[str]) -> np.ndarray:
        return sum((plan.values(column) for column in columns), np.zeros(plan.scenarios.shape))

    demand_kw = total_kw([*site.demand_columns, *(f"{consumer.name}_kw" for consumer in site.energy_consumers)])
    surplus_kw = np.maximum(total_kw([plant.available_column for plant in site.renewables]) - demand_kw, 0)
    beyond_kw = np.maximum(total_kw([f"{store.name}_charge_kw" for store in site.storage]) - surplus_kw, 0)
    return float(plan.scenarios.step_h * plan.scenarios.probabilities @ beyond_kw.sum(axis=1))
