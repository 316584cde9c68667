"""When a plan leaves demand unserved."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from flows.service.web.instructions import amount, period_text, runs_of
from mgmodel.phrases import phrase
from mgmodel.plan.figures import NEGLIGIBLE_KWH
from mgmodel.plan.plan import Plan, problem_of
from mgmodel.plant.step_start import step_start
from mgmodel.site import Site


@dataclass(frozen=True)
class DarkHours:
    """In words: how long in all, and each period."""

    headline: str
    periods: list[str]


def unserved_steps(plans: Iterable[Plan], now: pd.Timestamp) -> pd.DataFrame:
    """For each step from the present one on, the `most_kw` that goes unserved in any scenario, and its `probability`.

    Where plans overlap, the first one counts.
    """
    frames = []
    for plan in plans:
        unserved_kw = plan.values("unserved_kw")
        is_short = unserved_kw > NEGLIGIBLE_KWH
        columns = {
            "most_kw": (unserved_kw * is_short).max(axis=0),
            "probability": plan.scenarios.probabilities @ is_short,
        }
        frame = pd.DataFrame(columns, plan.scenarios.times).iloc[: problem_of(plan).day_steps]
        frames.append(frame[frame.index >= step_start(plan.site, now)])
    if not frames:
        return pd.DataFrame({"most_kw": [], "probability": []}, pd.DatetimeIndex([], tz="UTC"))
    steps = pd.concat(frames)
    return steps[~steps.index.duplicated()].sort_index()


def dark_hours(site: Site, unserved: pd.DataFrame, now: pd.Timestamp) -> DarkHours | None:
    """From `unserved_steps`. None where all demand is served."""
    is_dark = (unserved["most_kw"] > 0).to_numpy()
    if not is_dark.any():
        return None
    periods = []
    for first, end in runs_of(is_dark):
        steps = unserved.iloc[first:end]
        period = period_text(pd.DatetimeIndex(steps.index), now, site)
        most, percent = amount(max(steps["most_kw"].max(), 0.1)), max(round(100 * steps["probability"].max()), 1)
        if percent == 100:
            periods.append(phrase(f"Up to {most} kW short {period}."))
        else:
            periods.append(phrase(f"Up to {most} kW short {period}, with a probability of {percent} %."))
    if is_dark[-1]:
        periods[-1] += " " + phrase("It may last longer.")
    hours = f"{round(is_dark.sum() * site.step_h, 2):g}"
    return DarkHours(phrase(f"The plant cannot serve all demand for {hours} h."), periods)
