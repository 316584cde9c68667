"""How well the daily plans' scenarios foretold what happened."""

from typing import Any

import numpy as np
import pandas as pd

from mgmodel.scenarios.draw import draw, learned_columns
from mgmodel.scenarios.scores import coverage, crps
from mgmodel.simulation.daily import Day
from mgmodel.site import Site


def scenario_skill(site: Site, today: Day) -> list[dict[str, Any]]:
    """Sums of the coverage of 80 % intervals and of CRPS, for learned and for Gaussian errors."""
    rows = []
    for errors in ("learned", "gaussian"):
        variant = site.model_copy(update={"uncertainty": site.uncertainty.model_copy(update={"errors": errors})})
        draws = draw(variant, today.forecast)
        for column in learned_columns(variant, today.forecast) if errors == "learned" else draws.series:
            actual = today.actual[column].to_numpy()
            # Night is no test of a solar forecast, and a daily profile is no forecast at all.
            counts = (
                (actual > 0)
                if column == "irradiance_w_m2"
                else np.full(len(actual), column not in site.inputs.daily_profiles)
            )
            values = draws.series[column][:, : len(actual)][:, counts]
            if counts.any():
                scores = {
                    "covered": float(coverage(values, actual[counts]).sum()),
                    "crps": float(crps(values, actual[counts]).sum()),
                }
                rows.append({"series": column, "errors": errors, "steps": int(counts.sum()), **scores})
    return rows


def skill_summary(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The mean coverage and CRPS of each series and kind of errors, from the days' sums."""
    sums = (
        pd.DataFrame(rows, columns=["series", "errors", "steps", "covered", "crps"]).groupby(["series", "errors"]).sum()
    )
    means = sums.assign(coverage=sums["covered"] / sums["steps"], crps=sums["crps"] / sums["steps"]).drop(
        columns="covered"
    )
    return means.reset_index().to_dict("records")
