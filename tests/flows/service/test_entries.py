"""Trying an operator's entry, and undoing it."""

import pytest

import mgmodel
from mgmodel.errors import InputError
from serving import Rig, level
from tasks.live.outages import EngineOutage


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    rig.loop.take_state(mgmodel.State(**level(250)), "the controller")
    rig.wait(minutes=20)
    return rig


def test_a_trial_shows_what_was_expected_and_what_would_go_unserved_and_keeps_nothing(rig):
    rig.loop.reports.take_out(EngineOutage(engine="spare"), "a test")
    before = rig.wait(seconds=0)
    low = rig.loop.try_entry(mgmodel.State(**level(65)))
    assert 200 < low.expected.batteries["battery"].level_kwh < 250
    assert low.after.plan.values("battery_end_kwh")[0, 0] < 120
    assert rig.loop.try_entry(EngineOutage(engine="engine")).added_unserved_kwh > 1000
    assert rig.wait(seconds=0) == before


def test_undoing_an_entry_takes_back_its_reading_and_the_orders_that_it_caused(rig):
    before, readings = rig.wait(seconds=0), rig.loop.reports.journal.means()
    with rig.loop.undoable("battery at 45 kWh"):
        rig.loop.take_state(mgmodel.State(**level(45)), "the operator")
    assert rig.wait(minutes=1).steps != before.steps
    with pytest.raises(InputError, match="no longer"):
        rig.loop.undo("the operator", "another entry")
    rig.loop.undo("the operator", rig.loop.last_entry.id)
    for _ in ("now", "after a restart"):
        after = rig.wait(minutes=1)
        assert (after.status, after.steps, rig.loop.last_entry) == ("fresh", before.steps, None)
        rig.restart()
    assert rig.loop.reports.journal.means().equals(readings)
    assert rig.loop.reports.journal.orders(rig.time.floor("h"))["engine_on"].tolist() == [
        step["engine_on"] for step in before.steps
    ]


def test_an_outage_can_be_undone_after_later_states_but_a_level_cannot(rig):
    with rig.loop.undoable("engine out"):
        rig.loop.reports.take_out(EngineOutage(engine="engine"), "the operator")
    rig.loop.take_state(mgmodel.State(**level(60)), "the controller")
    rig.wait(minutes=1)
    rig.loop.undo("the operator")
    assert any(step["engine_on"] for step in rig.wait(seconds=0).steps)
    assert rig.loop.reports.state.batteries["battery"].level_kwh == 60

    with rig.loop.undoable("battery at 70 kWh"):
        rig.loop.take_state(mgmodel.State(**level(70)), "the operator")
    rig.loop.take_state(mgmodel.State(**level(61)), "the controller")
    assert rig.loop.last_entry is None
