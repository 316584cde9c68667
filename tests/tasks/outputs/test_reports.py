"""The pages, in a real browser."""

import csv
import re
from dataclasses import replace

import pytest

import mgmodel
from builders import BATTERY, CASES, ENGINE, WIND, day, site, solved, write_site
from mgmodel.checks.gate import write_folder
from mgmodel.plan.orders import order_ranges, range_text
from pages import opened
from tasks.outputs.report.backfill import DayRow, overview_path, write_overview
from tasks.outputs.report.day import day_report
from tasks.runtime.workspace import Workspace

NAMES = ['<img src=x onerror="window.hit=1">', "=cmd|' calc'!A0", "<b>%{y} [x](y) $a$"]


@pytest.mark.parametrize("width", [1280, 390])
def test_the_first_screen_gives_alerts_cost_and_orders(browser, command, tmp_path, width):
    assert command("solve", "--site", "benchmark", "--scenarios", CASES / "breezy_3.csv", "--out", tmp_path).status == 0
    plan = mgmodel.load_plan(tmp_path)
    plan = replace(plan, summary=plan.summary | {"degradation": ["the feed was down"]})
    write_folder(plan, tmp_path, day_report(plan))
    with opened(browser, tmp_path / "report.html", width) as page:
        tops = [page.locator(part).last.bounding_box()["y"] for part in (".alerts", ".tiles", ".track")]
        assert tops == sorted(tops)
        assert tops[-1] < 780
        assert range_text(order_ranges(plan)[0]) in page.inner_text(".timeline")
        assert page.locator(".chart .svg-container").count() == page.locator("figure").count() == 9


def test_names_stay_text_in_the_page_the_artifacts_and_the_spreadsheets(browser, command, tmp_path, prefect):
    from tasks.outputs.report.artifacts import _dispatch_png, markdown_table

    plant = site(
        name="<script>hit=1",
        diesel=[ENGINE | {"name": NAMES[0]}],
        wind=[WIND | {"name": NAMES[1]}],
        batteries=[BATTERY | {"name": NAMES[2]}],
    )
    plan = solved(plant, replace(day([90, 20], **{f"{NAMES[1]}_available_kw": [0, 90]}), names=("@SUM(1)",)))
    write_folder(plan, tmp_path, day_report(plan))
    with opened(browser, tmp_path / "report.html") as page:
        page.locator(".chart").first.hover()
        page.wait_for_selector(".hoverlayer .legend")
        assert page.evaluate("window.hit") is None
        assert all(name in page.inner_text("main") for name in NAMES)
        assert NAMES[2] in page.text_content(".hoverlayer")
    for path in tmp_path.glob("*.csv"):
        header, *rows = csv.reader(path.read_text().splitlines())
        assert not any(cell.startswith(("=", "@")) for row in [header, *rows] for cell in row)
    assert mgmodel.read_scenarios(tmp_path / "scenarios.csv", plant).names == ("@SUM(1)",)
    assert command("verify", tmp_path).status == 0
    assert markdown_table(["a"], [[NAMES[2] + "|\n#"]]).endswith(r"| \<b\>%\{y\} \[x\]\(y\) \$a\$\| \# |")
    assert _dispatch_png(plan).startswith(b"\x89PNG")


def test_a_start_is_drawn_at_its_time_and_the_page_gives_setpoints_reserve_and_advice(browser, tmp_path):
    plant = site(diesel=[ENGINE | {"notice_h": 1}], reserve={"up": {"fixed_kw": 30}})
    plan = solved(plant, day([0, 0, 50, 90]))
    write_folder(plan, tmp_path, day_report(plan))
    with opened(browser, tmp_path / "report.html") as page:
        chart = page.locator(".chart").first
        axis, bar = chart.locator(".nsewdrag").bounding_box(), chart.locator(".bars .point path").nth(2).bounding_box()
        assert (bar["x"] - axis["x"], bar["width"]) == pytest.approx((axis["width"] / 2, axis["width"] / 4), abs=1.5)
        assert page.locator(".setpoints tr").last.inner_text().split() == ["03:00", "90", "engine", "10", "/", "30"]
        assert page.locator(".setpoints .outlook").count() == 3
        assert all(warning["advice"] in page.inner_text(".alerts") for warning in plan.summary["warnings"])
        assert "Missing reserve" in page.inner_text(".costs").partition("Penalties")[2]
        assert re.search(r"Issued at \d\d:\d\d on .*holds until 04:00 on 2026-01-05", page.inner_text("header"))


def test_a_repeated_hour_is_told_apart_in_the_orders():
    plan = solved(site(timezone="Atlantic/Canary", diesel=[ENGINE]), day([0, 50, 0, 0], start="2025-10-25 23:00Z"))
    assert [range_text(order) for order in order_ranges(plan)] == ["01:00+0100–01:00+0000"]


def test_a_backfills_overview_links_its_days(browser, tmp_path):
    rows = [
        DayRow("2022-03-10", "planned", "hindsight", 10, 0.001, 5, 5, 0),
        DayRow("2022-03-11", "failed", note=NAMES[0]),
    ]
    write_overview(Workspace(tmp_path), site(), rows)
    with opened(browser, overview_path(Workspace(tmp_path), site(), rows), 390) as page:
        assert [link.get_attribute("href") for link in page.locator("table a").all()] == ["2022-03-10/report.html"]
        assert "1 of 2 days failed" in page.inner_text(".alerts")


@pytest.mark.slow
def test_the_study_sets_the_papers_figures_beside_ours(browser, command, tmp_path, prefect):
    inputs = mgmodel.load_site(write_site(tmp_path)).inputs.model_dump(exclude_defaults=True)
    inputs["daily_profiles"] = {"shed_1_kw": [20] * 24, "shed_2_kw": [30] * 24}
    content = {
        "name": "small",
        "based_on": "benchmark",
        "timezone": "UTC",
        "latitude": 28.68,
        "longitude": -17.76,
        "step_minutes": 60,
    }
    (tmp_path / "site.yaml").write_text(
        str(content | {"inputs": inputs, "uncertainty": {"draws": 3, "scenarios": 1, "unseen": 2}})
    )
    result = command(
        "study", "--site", tmp_path / "site.yaml", "--date", "2022-03-10", "--gap", 0.02, "--workspace", tmp_path
    )
    assert result.status == 0, result.err
    assert all(text in result.out for text in ("2,253.10", "836.60", "Threshold", "Head", "Number of scenarios"))
    with opened(browser, next(tmp_path.glob("studies/small/*/report.html")), 390) as page:
        assert page.locator("h2").first.inner_text() == "Conclusions"
        assert page.locator(".conclusions li").first.inner_text() in result.out
        assert {"y1", "φ", "y2a, y2"} <= set(page.locator("dt").all_inner_texts())
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)")
        assert "y2a against the charge of battery" in page.inner_text("main")
