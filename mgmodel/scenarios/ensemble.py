"""Draws whose basis is the members of a weather ensemble."""

import numpy as np

from mgmodel.forecasting.forecast import SeriesForecast

_LEAST_LOCAL_SHARE = 0.25  # of the usual variance: a coarse model misses this much, however widely its members spread


def around_members(usual_draws: np.ndarray, forecast: SeriesForecast, rng: np.random.Generator) -> np.ndarray:
    """Each draw follows one member, and adds as much of its usual error as the members' spread leaves unexplained.

    So the draws are as wide as usual while the members agree, and wider when and where they part.
    """
    assert forecast.members is not None
    departures, centre = forecast.members - forecast.members.mean(axis=0), usual_draws.mean(axis=0)
    explained = departures.var(axis=0).sum() / max(usual_draws.var(axis=0).sum(), 1e-12)
    local = np.sqrt(max(1 - explained, _LEAST_LOCAL_SHARE)) * (usual_draws - centre)
    return centre + departures[rng.integers(len(departures), size=len(usual_draws))] + local
