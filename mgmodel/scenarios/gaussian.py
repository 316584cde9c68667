"""The paper's forecast errors: Gaussian, in proportion to the forecast, and correlated over time."""

import numpy as np

from mgmodel.site.uncertainty import GaussianErrors


def relative_deviation(errors: GaussianErrors, column: str) -> float:
    """The standard deviation of a series' error, as a share of its forecast."""
    by_column = {
        "irradiance_w_m2": errors.irradiance,
        "temperature_c": errors.temperature,
        "wind_speed_m_s": errors.wind_speed,
    }
    return by_column.get(column, errors.power if column.endswith("_available_kw") else errors.demand)


def gaussian_draws(
    errors: GaussianErrors, column: str, forecast: np.ndarray, step_minutes: int, count: int, rng: np.random.Generator
) -> np.ndarray:
    """A first-order autoregression around the forecast, with the same spread in every step."""
    correlation = errors.correlation ** (step_minutes / 30)
    scores = rng.standard_normal((count, len(forecast)))
    for step in range(1, len(forecast)):
        scores[:, step] = correlation * scores[:, step - 1] + np.sqrt(1 - correlation**2) * scores[:, step]
    return forecast * (1 + relative_deviation(errors, column) * scores)
