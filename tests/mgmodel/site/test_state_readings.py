"""A state's noise is accepted, and what cannot be true is refused."""

import pytest
from pydantic import ValidationError

from builders import BATTERY, ENGINE, day, site
from mgmodel import InputError, State, load_plan, save_plan, solve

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
        ({"day_start_shares": {"battery": 65}}, "1 at most"),
    ],
)
def test_what_cannot_be_true_is_refused(content, reason):
    with pytest.raises((InputError, ValidationError), match=reason):
        State(**content).check_against(PLANT)


def test_a_counter_that_was_not_reset_is_refused_in_a_new_report_after_the_days_first_step():
    def state(time):
        return State(time=time, energy_consumers={"water": {"received_kwh": 100}})

    state("2026-06-15T00:00:20Z").check_daily_counters(PLANT)
    state("2026-06-15T01:00Z").check_against(PLANT)  # as it is carried on from that report
    with pytest.raises(InputError, match="allows 40"):
        state("2026-06-15T01:00Z").check_daily_counters(PLANT)


def test_a_stored_plan_opens_with_a_state_that_only_earlier_releases_accepted(tmp_path):
    save_plan(solve(PLANT, day([30, 30])), tmp_path / "plan")
    (tmp_path / "plan" / "state.yaml").write_text("energy_consumers: {water: {received_kwh: 20000}}")
    assert load_plan(tmp_path / "plan").state.energy_consumers["water"].received_kwh == 20_000
