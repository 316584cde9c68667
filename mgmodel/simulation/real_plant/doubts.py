"""Reasons not to trust a comparison with the plant's log, and the first of them: fuel that the model gets wrong."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from mgmodel.simulation.real_plant.log import PlantLog

FUEL_TOLERANCE = 0.1  # the share by which modelled and logged fuel may differ


@dataclass(frozen=True)
class Doubt:
    """A reason not to trust the comparison with the log."""

    key: str  # of the site file
    message: str
    voids_saving: bool = True  # the model may do what the plant cannot, so the difference from the log is no saving


def fuel_by_month(days: pd.DataFrame, log: PlantLog) -> pd.DataFrame:
    """Litres by month: as `logged`, by the site's `curves` on the logged output, and `simulated` at present settings.

    A column is left out where it cannot be had. If there is neither of the last two, `best` has the thriftiest rule's.
    """
    litres = days.pivot(index="day", columns="policy", values="fuel_l").astype(float).dropna(axis=1, how="all")
    logged = log.fuel_l.rename(index=str).reindex(litres.index)
    columns = {"logged": logged} if logged.notna().any() else {}
    if "recorded" in litres and days.loc[days["policy"] == "recorded", "diesel_kwh"].notna().all():
        columns["curves"] = litres["recorded"]
    if columns and "thresholds-present" in litres:
        columns["simulated"] = litres["thresholds-present"]
    others = litres.drop(columns=["recorded", "perfect-foresight"], errors="ignore")
    if list(columns) == ["logged"] and len(others.columns):
        columns["best"] = litres.get("thresholds", others[others.sum().idxmax()])
    table = pd.DataFrame(columns).dropna()
    return table.groupby([day[:7] for day in table.index]).sum() if len(columns) > 1 else pd.DataFrame()


def fuel_doubts(months: pd.DataFrame) -> Iterator[Doubt]:
    """Where the model's fuel is far from the log's."""
    sums = months.sum()

    def departure(modelled: str, real: str) -> str | None:
        if modelled not in sums or real not in sums or not sums[real]:
            return None
        share = sums[modelled] / sums[real] - 1
        return f"{100 * abs(share):.0f} % {'more' if share > 0 else 'less'}" if abs(share) > FUEL_TOLERANCE else None

    battery_keys = "the battery's taper_from_share, max_share and efficiencies"
    if off := departure("curves", "logged"):
        yield Doubt(
            "fuel.curve",
            f"On the engines' logged output, the site's fuel curves give {off} fuel than was logged. Check each "
            "engine's fuel.curve. The litres on this page are off by about as much, but the percentages hold.",
            voids_saving=False,
        )
    if off := departure("simulated", "curves" if "curves" in sums else "logged"):
        yield Doubt(
            "backtest.thresholds",
            f"At the present start and stop levels, the simulated plant burns {off} fuel than the real one did. Check "
            f"backtest.thresholds, {battery_keys}{'' if 'curves' in sums else ', and the fuel.curve'}.",
            voids_saving="curves" not in sums,  # with the engines' output, the habits show what the model lacks
        )
    if off := departure("best", "logged"):
        yield Doubt(
            "backtest.thresholds",
            f"The simulated plant burns {off} fuel than was logged, and nothing shows whether better operation or a "
            "wrong site file is the cause. Give the present start and stop levels as backtest.thresholds, or let a "
            f"source provide the engines' output. Also check the fuel.curve and {battery_keys}.",
        )
