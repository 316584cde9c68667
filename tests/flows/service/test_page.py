"""The operator's page, in a real browser at a phone's width."""

from builders import BATTERY
from serving import Rig, level

NAME = "<i>store"


def test_an_operator_enters_a_level_takes_an_engine_out_and_sees_the_orders_change(tmp_path, browser):
    rig = Rig(tmp_path, batteries=[BATTERY | {"name": NAME, "capacity_kwh": 300, "max_discharge_kw": 100}])
    with rig.served(), browser(viewport={"width": 360, "height": 740}) as page:
        trouble = []
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda request: request.url.startswith((rig.url, "data:")) or trouble.append(request.url))

        def press(selector):
            with page.expect_navigation():
                page.click(selector)

        def enter(kwh):
            page.get_by_label(f"{NAME}, kWh").fill(str(kwh))
            press("#levels button")
            if page.is_visible("#confirm"):
                press("#confirm")

        def order(asset):
            return page.locator("#now tr", has_text=asset).first.locator("b").inner_text()

        page.goto(rig.url)
        page.fill("#levels [name=token]", rig.token)
        enter(290)
        assert (order("engine"), order(NAME)[:9]) == ("Off", "Discharge")
        assert "Last measured just now" in page.inner_text("#status")
        assert "Start engine" in page.inner_text("#next")

        enter(9_000)
        assert "the site allows 300" in page.inner_text("p[role=alert]:visible")
        rig.wait(hours=1)
        enter(45)
        assert (order("engine")[:17], order("spare")) == ("Start, and run at", "Off")
        assert "engine now runs from 13:00" in page.inner_text("#changes")

        press("#engines button[value=engine]")
        assert (order("engine"), order("spare")[:17]) == ("Off", "Start, and run at")
        assert "Out of service from 13:00" in page.inner_text("#engines")
        press("#engines button[value=engine]")
        assert "engine now runs" in page.inner_text("#changes")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

        rig.wait(hours=3)
        page.evaluate("refresh()")
        assert "Measurements are stale" in page.inner_text("#status")
        page.route("**/*", lambda route: route.abort())
        page.evaluate("refresh()")
        assert page.is_visible("#offline")
        page.unroute("**/*")

        page.goto(f"{rig.url}/docs")
        page.get_by_text("/api/v1/setpoints").first.wait_for()
        assert trouble == []


def test_past_days_show_the_fuel_and_cost_of_what_was_measured(tmp_path):
    from flows.service.web.past_days import past_days
    from mgmodel import State

    rig = Rig(tmp_path)
    for _ in range(3):
        engines = {"engine": {"running": True, "output_kw": 50}, "spare": {"running": False}}
        rig.loop.take_state(State(**level(100, diesel=engines)), "a test")
        rig.time += rig.loop.reports.stale_after / 2
    (today,) = past_days(rig.workspace, rig.files.site, rig.time.date(), rig.loop.reports.journal.means())
    assert (today.cost, today.measured_share, today.planned_cost) == (3 * (5 + 0.3 * 50), 3 / 24, None)
