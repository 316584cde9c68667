"""How well draws foretold what happened."""

import numpy as np


def coverage(draws: np.ndarray, actual: np.ndarray, level: float = 0.8) -> np.ndarray:
    """For each step, how much of the actual value's rank lies in the central interval.

    That is 0 or 1, unless draws tie with the actual value, as they do at zero wind; counting all ties as covered would
    flatter the interval.
    """
    below, up_to = (draws < actual).mean(axis=0), (draws <= actual).mean(axis=0)
    low, high = (1 - level) / 2, (1 + level) / 2
    overlap = (np.minimum(up_to, high) - np.maximum(below, low)).clip(min=0)
    return np.where(up_to > below, overlap / np.maximum(up_to - below, 1e-12), (below >= low) & (below <= high))


def crps(draws: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The continuous ranked probability score of each step, in the series' unit. Lower is better."""
    count = len(draws)
    spread = (2 * np.arange(count) - count + 1) @ np.sort(draws, axis=0) / count**2
    return np.abs(draws - actual).mean(axis=0) - spread
