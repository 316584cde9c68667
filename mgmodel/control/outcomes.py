"""What each coming step may bring: the forecast itself, and then the outcomes of its error."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mgmodel.control.rule.equipment import Equipment


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each array has a row per step and a column per outcome. Every sheddable consumer is connected."""

    path_kw: np.ndarray  # the forecast, with a column for each of the site's `power_columns`
    net_kw: np.ndarray
    load_kw: np.ndarray
    renewable_kw: np.ndarray
    demand_kw: np.ndarray  # the local demand alone
    probabilities: np.ndarray  # of each outcome; zero for the first

    @classmethod
    def of(cls, equipment: Equipment, path_kw: np.ndarray, errors_kw: np.ndarray, probabilities: np.ndarray) -> Self:
        """`errors_kw` are those of the net load. They are put down to the renewables as far as possible."""
        load_kw, net_kw = (kw[:, None] for kw in equipment.load_and_net_kw(path_kw))
        outcomes_kw = net_kw + np.column_stack([np.zeros(len(path_kw)), errors_kw])
        renewable_kw = np.maximum(load_kw - outcomes_kw, 0)
        extra_demand_kw = outcomes_kw + renewable_kw - load_kw
        loads_kw, demand_kw = load_kw + extra_demand_kw, path_kw[:, :1] + extra_demand_kw
        return cls(path_kw, outcomes_kw, loads_kw, renewable_kw, demand_kw, np.append(0.0, probabilities))

    def usual_error_kw(self, lead: int) -> float:
        """The mean size of a step's error."""
        return float(np.abs(self.net_kw[lead] - self.net_kw[lead, 0]) @ self.probabilities)
