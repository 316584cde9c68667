"""A state's noise is accepted, and what cannot be true is refused."""

import pytest
from pydantic import ValidationError

from builders import BATTERY, ENGINE, site
from mgmodel import InputError, State

WATER = {"name": "water", "energy_kwh": 100, "max_kw": 20, "shortfall_cost_per_kwh": 1}
PLANT = site(diesel=[ENGINE], batteries=[BATTERY], energy_consumers=[WATER])


@pytest.mark.parametrize(("running", "output_kw"), [(False, 0.3), (False, -0.3), (True, -2)])
def test_noise_counts_as_no_output(running, output_kw):
    state = State(diesel={"engine": {"running": running, "output_kw": output_kw}})
    state.check_against(PLANT)
    assert state.diesel["engine"].output_kw == 0


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ({"diesel": {"engine": {"running": False, "output_kw": 40}}}, "not to be running"),
        ({"diesel": {"engine": {"running": True, "output_kw": -40}}}, "positive"),
        ({"diesel": {"engine": {"running": True, "for_h": True}}}, "give a number"),
        ({"batteries": {"battery": {"level_kwh": True}}}, "give a number"),
        ({"energy_consumers": {"water": {"received_kwh": 20_000}}}, "allows 500"),
        ({"time": "2026-06-15T01:00Z", "energy_consumers": {"water": {"received_kwh": 100}}}, "allows 40"),
        ({"day_start_shares": {"battery": 65}}, "1 at most"),
    ],
)
def test_what_cannot_be_true_is_refused(content, reason):
    with pytest.raises((InputError, ValidationError), match=reason):
        State(**content).check_against(PLANT)


def test_a_daily_counter_may_still_hold_yesterday_in_the_days_first_step():
    state = State(time="2026-06-15T00:00:20Z", energy_consumers={"water": {"received_kwh": 100}})
    state.check_against(PLANT)
    assert state.energy_consumers["water"].received_kwh == 100
