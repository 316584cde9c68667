"""The judge of one meter: which steps of its series cannot be true, or say nothing of what will be needed.

Each step is compared with the same clock time on earlier days, so quiet nights and weekends are no faults. A verdict
uses no later reading, unless `hindsight` is asked for. Then a fault that took time to show is traced back to its start,
a rise that turned out to last is believed from its start, and a record's first days are compared with those after them.
"""

from enum import IntEnum

import numpy as np
import pandas as pd

from mgmodel.timeseries.clock_grid import ClockGrid
from mgmodel.timeseries.resampling import last_known, run_lengths, run_starts, running_mean

_RECENT_DAYS, _FEWEST_DAYS = 14, 3  # that say what is usual
_LIKE_DAYS, _FEWEST_LIKE_DAYS = 4, 2  # of the same weekday
# Shares of a busy hour's demand. A meter that reads less reads nothing, unless the grid is usually that quiet.
_DEAD_SHARE, _QUIET_SHARE = 0.05, 0.15
_DEEP_SHARE = 0.3  # of the usual demand: less is an outage, however it began
# A sudden fall is an outage if it is this many standard deviations of the hourly changes, within these bounds.
_FALL_DEVIATIONS, _FALL_BOUNDS = 7.0, (0.25, 0.6)
_DEVIATION_PER_MEDIAN = 1.4826  # of a normal distribution's absolute values
_LOW_SHARE = 0.85  # of the usual demand: a fall that ends above it only ends a peak
# Times the step before, and times what is high for that hour. A rise is doubted for one step, and a huge one for two.
_SPIKE, _HUGE_SPIKE = 1.7, 2.5
_LEAST_SPIKE_SHARE = 0.5  # of a busy hour's demand
_WRONG_UNIT = 10  # times what the plant can give
_FROZEN_CHANCE, _LEAST_FROZEN_H, _LEAST_REPEATS = 1e-4, 1.5, 3
_LEAST_WIND_REPEATS = 8  # a rounded speed or a limit on the farm often holds its output for a few steps
# A meter freezes at its last reading. A jump to a steady value is a load that was switched on, at least for so long.
_SWITCHED_ON, _SWITCHED_ON_H = 1.2, 12
_CLOSED_H = 24  # a consumer who draws nothing for longer has closed
_AT_LIMIT_SHARE = 0.9  # of its highest output: a plant may well sit there
_DARK_SHARE, _LIGHT_SHARE = 0.01, 0.1  # of a PV plant's rating


class Fault(IntEnum):
    """What is wrong with a step."""

    NONE = 0
    NEGATIVE = 1
    IMPOSSIBLE = 2
    SPIKE = 3
    FROZEN = 4
    ZERO = 5
    LOW = 6
    FALL = 7
    NIGHT = 8
    NO_OUTPUT = 9  # it may be true, so it is named but kept


OUTAGES = (Fault.ZERO, Fault.LOW, Fault.FALL)


class Judge:
    """For series on the grid's steps, with NaN for gaps. Each method returns a `Fault` for every step."""

    def __init__(self, grid: ClockGrid, *, hindsight: bool) -> None:
        self.grid, self.hindsight, self.per_hour = grid, hindsight, max(round(1 / grid.step_h), 1)
        days, lags = np.arange(grid.days), np.arange(1, _RECENT_DAYS + 1)
        # For each day, the days with which it is compared. -1 stands for none.
        earlier = days[:, None] - lags
        self.recent_days = np.where(earlier >= 0, earlier, np.where(hindsight & (lags < grid.days), lags, -1))
        self.like_days = np.full((grid.days, _LIKE_DAYS), -1)
        for weekday in range(7):
            like = days[grid.weekdays == weekday]
            earlier = np.arange(len(like))[:, None] - np.arange(1, _LIKE_DAYS + 1)
            self.like_days[like] = np.where(earlier >= 0, like[earlier.clip(min=0)], -1)

    def demand(self, kw: np.ndarray, most_kw: float = np.inf, longest_fall_h: float = np.inf) -> np.ndarray:
        """Of the whole grid, whose plant gives at most `most_kw`. A fall that lasts longer is the new demand."""
        busy_kw = self._busy_kw(kw)
        is_quiet = self._is_usually_quiet(kw, busy_kw)
        is_dead = (kw <= _DEAD_SHARE * busy_kw) & ~is_quiet
        live_kw = np.where(is_dead, np.nan, kw)
        previous_kw = np.nan_to_num(_before(np.where(kw > most_kw, np.nan, kw), np.nan))
        usual_kw, high_kw = (
            self._usual_kw(live_kw),
            self._high_kw(live_kw, (kw > _SPIKE * previous_kw) | (kw > most_kw)),
        )
        is_impossible = (kw > most_kw) & (kw > _SPIKE * high_kw) | (kw > _WRONG_UNIT * most_kw) & (busy_kw < most_kw)
        is_spike = self._spikes(np.where(is_impossible, np.nan, kw), high_kw, busy_kw)
        kept_kw = np.where(is_dead | is_impossible | is_spike, np.nan, kw)
        share = kept_kw / np.where((usual_kw > 0) & ~is_quiet, usual_kw, np.nan)
        is_low, is_fall = share < _DEEP_SHARE, self._sudden_falls(kept_kw, share, longest_fall_h)
        # An outage begins and ends within a step, whose mean is then only somewhat low.
        is_out = is_dead | is_low
        is_edge = (_before(is_out, False) | (self.hindsight & _after(is_out, False))) & (share < _LOW_SHARE)
        return _first_of(
            {
                Fault.ZERO: is_dead,
                Fault.IMPOSSIBLE: is_impossible,
                Fault.SPIKE: is_spike,
                Fault.LOW: is_low,
                Fault.FROZEN: self._frozen(kw, may_rest=kw <= _DEAD_SHARE * busy_kw),
                Fault.FALL: is_fall | is_edge,
            }
        )

    def consumer(self, kw: np.ndarray) -> np.ndarray:
        """Of one consumer, who may well jump, be off often, or close for a season."""
        busy_kw = self._busy_kw(kw)
        is_off = kw <= _DEAD_SHARE * busy_kw
        is_always_on = self._of_days(self.grid.by_day(kw), 0.1, is_off) > _QUIET_SHARE * busy_kw
        off_h = self.grid.step_h * (run_lengths(is_off) if self.hindsight else _steps_into_run(is_off) + 1)
        peak_kw = self._of_whole_days(np.fmax.reduce(self.grid.by_day(kw), axis=1), 0.75)
        return _first_of(
            {
                Fault.ZERO: is_off & is_always_on & (off_h <= _CLOSED_H),
                Fault.SPIKE: self._spikes(kw, np.fmax(peak_kw, busy_kw), busy_kw),
                Fault.FROZEN: self._frozen(kw, may_rest=is_off),
            }
        )

    def output(self, kw: np.ndarray, rated_kw: float, *, is_solar: bool) -> np.ndarray:
        """Of a PV plant or a wind farm."""
        is_idle = kw <= (_DARK_SHARE if is_solar else _DEAD_SHARE) * rated_kw
        is_at_limit = kw >= _AT_LIMIT_SHARE * rated_kw
        least_repeats = _LEAST_REPEATS if is_solar else _LEAST_WIND_REPEATS
        faults = {Fault.FROZEN: self._frozen(kw, is_idle | is_at_limit, least_repeats, may_switch_on=not is_solar)}
        if is_solar:
            by_day, dark_kw, light_kw = self.grid.by_day(kw), _DARK_SHARE * rated_kw, _LIGHT_SHARE * rated_kw
            is_night = self._of_days(self._highest_around(by_day), 0.75, kw >= light_kw) <= dark_kw
            # A plant that was out for days makes every hour look like night.
            faults[Fault.NIGHT] = is_night & (self._of_whole_days(np.fmax.reduce(by_day, axis=1), 0.5) >= light_kw)
            faults[Fault.NO_OUTPUT] = self._of_days(by_day, 0.25, kw <= dark_kw) >= light_kw
        return _first_of(faults)

    def _of_days(self, by_day: np.ndarray, share: float, where: np.ndarray, *, like: bool = False) -> np.ndarray:
        """A quantile of each step's clock time on recent days, or on `like` weekdays. NaN outside `where`."""
        days, cells = np.divmod(self.grid.positions[where], self.grid.per_day)
        with_none = np.vstack([by_day, np.full(self.grid.per_day, np.nan)])
        compared = with_none[(self.like_days if like else self.recent_days)[days], cells[:, None]]
        quantiles = np.full(len(where), np.nan)
        quantiles[where] = _quantile(compared, share, _FEWEST_LIKE_DAYS if like else _FEWEST_DAYS)
        return quantiles

    def _of_whole_days(self, values: np.ndarray, share: float) -> np.ndarray:
        """For each step, a quantile of a value that each of the recent days has."""
        return self.grid.on_steps(_quantile(np.append(values, np.nan)[self.recent_days], share, _FEWEST_DAYS)[:, None])

    def _highest_around(self, by_day: np.ndarray) -> np.ndarray:
        """Each cell's highest value within an hour, since a peak or a sunrise comes a little earlier or later."""
        highest = by_day
        for _ in range(self.per_hour):
            highest = np.fmax(highest, np.fmax(np.roll(highest, 1, axis=1), np.roll(highest, -1, axis=1)))
        return highest

    def _usual_kw(self, kw: np.ndarray) -> np.ndarray:
        """By recent days or by the same weekdays, whichever is lower."""
        by_day, is_known = self.grid.by_day(kw), ~np.isnan(kw)
        return np.fmin(self._of_days(by_day, 0.5, is_known), self._of_days(by_day, 0.5, is_known, like=True))

    def _high_kw(self, kw: np.ndarray, where: np.ndarray) -> np.ndarray:
        """What is high for that hour, by recent days or by the same weekdays."""
        highest = self._highest_around(self.grid.by_day(kw))
        return np.fmax(self._of_days(highest, 0.75, where), self._of_days(highest, 0.5, where, like=True))

    def _busy_kw(self, kw: np.ndarray) -> np.ndarray:
        """The demand of a busy hour on a typical earlier day. On the first day, it is taken from the hours so far."""
        positive_kw = np.where(kw > 0, kw, np.nan)
        of_days_kw = pd.Series(_quantile(self.grid.by_day(positive_kw), 0.75)).expanding().median().shift(1)
        busy_kw = self.grid.on_steps(of_days_kw.to_numpy()[:, None])
        is_first_day = np.isnan(busy_kw) & ~np.isnan(kw)
        busy_kw[is_first_day] = pd.Series(positive_kw[is_first_day]).expanding().quantile(0.75, "lower")
        return busy_kw

    def _is_usually_quiet(self, kw: np.ndarray, busy_kw: np.ndarray) -> np.ndarray:
        """Some grids are switched off every night. A day that was dead throughout shows no such habit."""
        shares = self.grid.by_day(kw / busy_kw)
        shares[~(shares > _QUIET_SHARE).any(axis=1)] = np.nan
        is_small = kw <= _DEEP_SHARE * busy_kw
        usual = np.fmin(self._of_days(shares, 0.5, is_small), self._of_days(shares, 0.75, is_small, like=True))
        return usual <= _QUIET_SHARE

    def _spikes(self, kw: np.ndarray, high_kw: np.ndarray, busy_kw: np.ndarray) -> np.ndarray:
        """A jump from the step before, to far above what is high. On a record's first days, only a huge one counts."""
        expected_kw = np.fmax(_before(kw, np.nan), np.where(np.isnan(high_kw), _HUGE_SPIKE * busy_kw, high_kw))
        begins = (kw > _SPIKE * expected_kw) & (kw - expected_kw > _LEAST_SPIKE_SHARE * busy_kw)
        is_huge = begins & (kw > _HUGE_SPIKE * expected_kw)
        goes_on = _before(is_huge, False) & (kw > _HUGE_SPIKE * _before(expected_kw, np.nan))
        if self.hindsight:
            stays = _after(kw, np.nan) > kw / _SWITCHED_ON
            goes_on &= ~stays
            begins &= ~stays | _after(goes_on, False)
        return begins | goes_on

    def _sudden_falls(self, kw: np.ndarray, share: np.ndarray, longest_h: float) -> np.ndarray:
        """From each fall that is too steep for this site, until the demand is more than halfway back."""
        hour_before = np.append(np.full(self.per_hour, np.nan), np.where(share > 0, share, np.nan))[: len(share)]
        changes = self.grid.by_day(np.abs(share / hour_before - 1))
        usual_change = self._of_whole_days(_quantile(changes, 0.5), 0.5)
        least_fall = np.clip(_FALL_DEVIATIONS * _DEVIATION_PER_MEDIAN * usual_change, *_FALL_BOUNDS)
        share_before, before_kw = (
            _before(last_known(running_mean(values, 3 * self.per_hour)), np.nan) for values in (share.clip(max=1), kw)
        )
        # A day that only fails to rise, such as a local holiday, is no outage.
        begins = (share < (1 - least_fall) * share_before) & (kw < (1 - least_fall / 2) * before_kw)
        fallen, end = np.zeros(len(share), dtype=bool), 0
        for start in np.flatnonzero(begins).tolist():
            if start >= end:
                is_back = share[start:] >= share_before[start] * (1 - least_fall[start] / 2)
                end = start + int(is_back.argmax()) if is_back.any() else len(share)
                fallen[start : int(min(end, start + longest_h / self.grid.step_h))] = True
        return fallen & ~np.isnan(share)

    def _frozen(
        self, kw: np.ndarray, may_rest: np.ndarray, least_repeats: int = _LEAST_REPEATS, *, may_switch_on: bool = True
    ) -> np.ndarray:
        """Runs of one value that are too long to be chance, given how often this meter has repeated itself."""
        change_kw = np.abs(kw - _before(kw, np.nan))
        repeats, is_compared = (change_kw <= 1e-9 * np.abs(kw)) & ~may_rest, ~np.isnan(change_kw) & ~may_rest
        starts = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(kw))))
        count = np.arange(len(kw)) - starts
        is_switched_on = may_switch_on & (kw > _SWITCHED_ON * _before(kw, np.nan))[starts]
        least_h = np.where(is_switched_on, _SWITCHED_ON_H, _LEAST_FROZEN_H)
        is_long = (count >= least_repeats) & (count * self.grid.step_h >= least_h)
        is_frozen = np.zeros(len(kw), dtype=bool)
        if not is_long.any():
            return is_frozen
        for _ in range(2):  # the second time, earlier freezes no longer pass for a habit
            chances = self._chances_of_repeat(repeats & ~is_frozen, is_compared & ~is_frozen, starts)
            surprise = np.where(repeats, -np.log(chances), 0).cumsum()
            is_frozen = is_long & (surprise - surprise[starts] > -np.log(_FROZEN_CHANCE))
        return repeats & np.isin(starts, starts[is_frozen]) if self.hindsight else is_frozen

    def _chances_of_repeat(self, repeats: np.ndarray, is_compared: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """How often the meter repeated itself before each step's run began, or lately at that time of day."""
        overall = ((repeats.cumsum() + 1) / (is_compared.cumsum() + 1))[starts]
        by_day = self.grid.by_day(np.where(is_compared, repeats, np.nan))
        recent = np.vstack([by_day, np.full(by_day.shape[1], np.nan)])[self.recent_days]
        at_that_time = np.nansum(recent, axis=1) / (~np.isnan(recent)).sum(axis=1).clip(min=1)
        return np.maximum(overall, self.grid.on_steps(at_that_time))


def is_left_out(faults: np.ndarray) -> np.ndarray:
    """Which steps are not to be learned or forecast from."""
    return (faults != Fault.NONE) & (faults != Fault.NO_OUTPUT)


def _first_of(faults: dict[Fault, np.ndarray]) -> np.ndarray:
    return np.select(list(faults.values()), list(faults), Fault.NONE)


def _quantile(values: np.ndarray, share: float, fewest: int = 1) -> np.ndarray:
    """Along the last axis, the known value nearest to that quantile. Much faster than `np.nanquantile`."""
    counts = (~np.isnan(values)).sum(axis=-1)
    places = (share * (counts - 1) + 0.5).astype(int)
    return np.where(counts >= fewest, np.take_along_axis(np.sort(values), places[..., None], -1)[..., 0], np.nan)


def _steps_into_run(values: np.ndarray) -> np.ndarray:
    return np.arange(len(values)) - run_starts(values)


def _before(values: np.ndarray, edge: float) -> np.ndarray:
    return np.append(edge, values[:-1])


def _after(values: np.ndarray, edge: float) -> np.ndarray:
    return np.append(values[1:], edge)
