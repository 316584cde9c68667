"""What a set of scenario costs is worth to a risk-averse operator."""

import numpy as np

from mgmodel.site.policy import Risk


def cvar(costs: np.ndarray, probabilities: np.ndarray, level: float) -> float:
    """The mean of the dearest `1 - level` of outcomes."""
    dearest_first = np.argsort(-costs)
    in_tail = np.diff(np.minimum(probabilities[dearest_first].cumsum(), 1 - level), prepend=0)
    return float(in_tail @ costs[dearest_first] / (1 - level))


def risk_adjusted(risk: Risk, costs: np.ndarray, probabilities: np.ndarray) -> float:
    """The mean cost, blended with that of the dearest outcomes as the site asks."""
    return (1 - risk.weight) * float(probabilities @ costs) + risk.weight * cvar(costs, probabilities, risk.level)
