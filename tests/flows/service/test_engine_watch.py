"""Which reports of an engine count as a fault, and which do not. No replan is needed to tell."""

import pandas as pd
import pytest

from builders import BATTERY, ENGINE, site
from flows.service.loop.engines import OrderedRuns
from flows.service.loop.known import Known
from mgmodel.site.state import State
from serving import START

MINUTE = pd.Timedelta(minutes=1)


def after(reports, ordered=(1, 1, 1, 1), notice_h=1, level_kwh=50):
    """What is known after these reports, each a minute and the engine's state. The orders come after the first."""
    plant = site(diesel=[ENGINE | {"notice_h": notice_h}], batteries=[BATTERY | {"capacity_kwh": 100}], step_minutes=60)
    setpoints = pd.DataFrame({"time": pd.date_range(START, periods=len(ordered), freq="h"), "engine_on": ordered})
    known, orders = Known(plant), OrderedRuns()
    for minute, engine in reports:
        engine = engine if isinstance(engine, dict) else {"running": engine}
        state = State(diesel={"engine": engine}, batteries={"battery": {"level_kwh": level_kwh}})
        known = known.with_state(state, START + minute * MINUTE, known.state or State(), orders)
        orders = orders.revised(plant, setpoints, START + minute * MINUTE)
    return known


def polled(first, last, running):
    return [(seconds / 60, running) for seconds in range(first * 60, last * 60, 20)]


@pytest.mark.parametrize(
    ("reports", "settings", "cause"),
    [
        ([(0, False), (10, False)], {}, None),
        ([(0, False), (10, False), (10, False)], {}, None),  # the same message twice
        ([(0, False), (10, False), (30, False)], {}, "not_started"),
        ([(0, False), (60, False), (120, False)], {}, "not_started"),
        ([(0, False), (60, False), (120, False), (130, True)], {}, None),
        (polled(0, 4, False) + polled(4, 8, True), {}, None),
        (polled(0, 6, False), {}, "not_started"),
        ([(0, False), (0.3, True), (0.6, False), (1, True)], {}, None),  # it fires at the second crank
        ([(0, True), (2, False)], {}, "tripped"),
        ([(0, False), (60, True), (120, False)], {}, "tripped"),
        ([(0, True), (60, {"running": False, "for_h": 0.6})], {"ordered": (1, 0)}, "tripped"),
        ([(0, True), (59, False), (60, False), (70, False)], {"ordered": (1, 0)}, None),  # its clock is ahead
        ([(0, True), (60, False), (61, True)], {"ordered": (0, 1)}, None),
        ([(0, True), (200, False)], {}, None),  # the link was down, and the plant's own controller took over
        ([(0, True), (10, False), (20, False), (30, False)], {"notice_h": 0}, None),
        ([(0, False), (10, False), (20, False)], {"notice_h": 0, "level_kwh": 16}, "not_started"),
    ],
)
def test_an_engine_is_taken_out_after_a_trip_or_two_reports_without_a_start(reports, settings, cause):
    assert [outage.cause for outage in after(reports, **settings).outages] == ([cause] if cause else [])


@pytest.mark.parametrize(
    ("reports", "ordered", "for_h", "is_unordered"),
    [
        ([(0, False), (60, True), (120, True)], (1, 1, 1), 2, False),
        ([(0, False), (30, True), (90, True)], (0, 0, 0), 1, True),
        ([(0, False), (30, {"running": True, "for_h": 0.25}), (60, True)], (0, 0, 0), 0.75, True),
        ([(0, True), (120, False), (150, False)], (1, 0, 0), 1.5, False),
        ([(0, True), (30, True)], (1, 1, 1), None, False),
    ],
)
def test_run_and_rest_times_are_counted_where_states_leave_them_out(reports, ordered, for_h, is_unordered):
    known = after(reports, ordered)
    assert (known.state.diesel["engine"].for_h, known.heard.engines["engine"].started_unordered) == (
        for_h,
        is_unordered,
    )
