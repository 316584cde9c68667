"""What the terminal, the report and the Prefect UI say of a plan."""

import pytest

import mgmodel
from builders import BATTERY, ENGINE, WIND, day, site, solved
from mgmodel.plan.plan import with_notes
from mgmodel.solving.solve import with_security_cost
from tasks.outputs.report import stack
from tasks.outputs.report.costs import Costs
from tasks.outputs.report.day import day_report
from tasks.outputs.report.day_charts import frequency_chart
from tasks.outputs.report.setpoint_table import SetpointTable
from tasks.outputs.report.text_table import text_table
from tasks.outputs.report.words import facts, order_lines, summary_text


@pytest.mark.parametrize("basis", ["forecast from history", "persistence", "last forecast", "hindsight"])
def test_each_series_is_shown_with_its_source_and_note_and_no_guess_passes_as_the_forecast(basis):
    origin = {"source": "meter.csv", "basis": basis, "errors": "learned", "note": "3 h were left out."}
    plan = with_notes(solved(site(diesel=[ENGINE]), day([50])), basis="forecast", series={"demand_kw": origin})
    for text in (summary_text(plan), day_report(plan), str(facts(plan))):
        assert "(meter.csv)" in text
        assert "demand_kw: 3 h were left out." in text
        assert "the forecast of the time" not in text


def test_setpoints_get_a_row_where_an_engine_starts_or_stops_between_the_hours():
    demand_kw = [0, 40, 60, 80, 50, 0]
    plan = solved(
        site(step_minutes=30, diesel=[ENGINE]), day(demand_kw, 30), state={"diesel": {"engine": {"running": True}}}
    )
    table = SetpointTable(plan, every_h=1)
    assert table.starts == ["00:00", "00:30", "01:00", "02:00", "02:30"]
    assert table.columns[0].cells == ["stop", "40", "70", "50", "stop"]
    assert order_lines(plan) == [("engine", "stop at 00:00, then run 00:30–02:30")]
    assert "Set-points until 03:00 on 2026-01-05" in summary_text(plan)


def test_a_limit_on_the_wind_is_shown_only_for_the_steps_that_have_it():
    plan = solved(site(diesel=[ENGINE], wind=[WIND]), day([50, 90, 90], wind_available_kw=[80, 60, 60]))
    table = SetpointTable(plan, every_h=3)
    assert (table.starts, table.columns[1].cells) == (["00:00", "01:00"], ["50", "none"])


def test_a_consumer_that_was_disconnected_is_reconnected_in_so_many_words():
    plant = site(diesel=[ENGINE], sheddable=[{"name": "mill", "cost_per_h": 50}])
    plan = solved(plant, day([50], mill_kw=[10]), state={"sheddable": {"mill": {"disconnected_for_h": 1}}})
    assert order_lines(plan)[1] == ("mill", "reconnect at 00:00, then stays connected")


@pytest.mark.parametrize(
    ("notice_h", "line"),
    [
        (None, "run 00:00–03:00"),
        (3, "run 00:00–03:00"),
        (1.5, "run 00:00–03:00 (firm until 02:00, then an outlook)"),
        (0, "outlook: run 00:00–03:00"),
    ],
)
def test_orders_beyond_the_notice_read_as_an_outlook(notice_h, line):
    assert order_lines(solved(site(diesel=[ENGINE | {"notice_h": notice_h}]), day([50] * 3))) == [("engine", line)]


@pytest.mark.parametrize(
    ("end", "words"),
    [
        ({}, "by the fuel that it replaces"),
        ({"value_per_kwh": 0.2}, "battery: worth 0.2 $ a kWh"),
        ({"target": 0.5, "miss_cost_per_kwh": 2}, "to end 50% full, at a penalty of 2.00 $ a kWh missed"),
        ({"target": "none"}, "has no value"),
    ],
)
def test_the_summary_says_how_stored_energy_was_valued(end, words):
    plan = solved(site(diesel=[ENGINE], batteries=[BATTERY | {"end": end}]), day([50]))
    assert words in dict(facts(plan))["Stored energy"]


def test_a_learned_value_is_called_learned():
    curve = [{"up_to_share": 0.4, "value_per_kwh": 0.3}, {"up_to_share": 1, "value_per_kwh": 0.1}]
    plan = solved(site(diesel=[ENGINE], batteries=[BATTERY | {"end": {"value_curve": curve}}]), day([50]))
    typed = "battery: worth 0.3 $ a kWh up to 40% full, falling to 0.1"
    assert dict(facts(plan))["Stored energy"] == typed
    learned = with_notes(plan, learned_values=["battery"])
    assert dict(facts(learned))["Stored energy"] == f"{typed}, as learned from the site's history"


def test_money_is_kept_apart_from_penalties_and_stored_value():
    plan = solved(site(diesel=[ENGINE], batteries=[BATTERY | {"end": {"value_per_kwh": 0.2}}]), day([200]))
    costs = Costs.of(plan.summary)
    assert (costs.money, list(costs.penalties)) == ({"Diesel": pytest.approx(35)}, ["Unserved demand"])
    assert costs.money_total + costs.penalty_total + costs.stored_value == pytest.approx(plan.summary["expected_cost"])


def test_the_supply_chart_shows_no_engine_that_is_ordered_off():
    plant = site(diesel=[ENGINE | {"notice_h": 0}], wind=[WIND])
    plan = solved(plant, day([50], wind_available_kw=[[90], [0]], probabilities=[0.6, 0.4]))
    assert [(layer.name, *layer.power_kw) for layer in stack.layers(plan)] == [("wind", 50)]


def test_the_report_gives_each_steps_rate_of_change_and_what_security_cost():
    engine = ENGINE | {"inertia_s": 4, "rating_kva": 125}  # its 500 kW·s bear a loss of 50 kW
    plant = site(diesel=[engine, engine | {"name": "twin"}], frequency={"nominal_hz": 50, "max_rocof_hz_s": 2.5})
    plan = with_security_cost(solved(plant, day([40, 100])), mgmodel.SolveOptions(gap=0))
    assert frequency_chart(plan).traces[0]["y"] == [1, 2.5]
    assert "Security costs 10.00 $ more" in day_report(plan)  # two hours of a second engine


def test_a_text_table_aligns_numbers_and_neither_reads_markup_nor_wraps():
    name = "[bold]a[/] :smile:"
    lines = text_table([name, "kW", "Note"], [[name, "5", "x " * 200], ["風車", "1,200", ""]]).splitlines()
    assert lines == [f"{name}     kW  Note", f"{name}      5  {'x ' * 199}x", f"風車{' ' * 14}  1,200"]
