"""What the page asks before an entry, what it warns of after one, and the sheet."""

import html
import re
from contextlib import contextmanager

import httpx
import pytest

from builders import ENGINE
from flows.service.web.sheet import sheet_values
from serving import Rig, level


@contextmanager
def operator(rig):
    with rig.served(), httpx.Client(base_url=rig.url, follow_redirects=True, timeout=120) as client:
        client.post("/forms/sign-in", data={"token": rig.token})
        yield client


def words(reply):
    return " ".join(html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", reply.text, flags=re.DOTALL)).split())


def kept_kwh(rig):
    return rig.loop.reports.state.batteries["battery"].level_kwh


def test_a_blackout_is_asked_about_leads_the_page_with_all_its_hours_and_can_be_undone(tmp_path):
    rig = Rig(tmp_path, diesel=[ENGINE | {"notice_h": 1}])
    with operator(rig) as page:
        assert "banner good" in page.post("/forms/levels", data={"percent:battery": 70, "confirmed": "yes"}).text
        before = rig.loop.standing().for_controller().steps
        question = page.post("/forms/take-out", data={"engine": "engine"})
        assert (question.status_code, rig.loop.reports.outages) == (409, [])
        assert rig.loop.standing().for_controller().steps == before

        after = page.post("/forms/take-out", data={"engine": "engine", "confirmed": "yes"})
        dark_h = (rig.loop.last.plan.dispatch["unserved_kw"].iloc[:36] > 0.01).sum()
        assert dark_h > 24
        for reply in (question, after):
            assert f"cannot serve all demand for {dark_h} h" in words(reply)
            assert "today to 24:00 tomorrow. It may last longer." in words(reply)
        assert re.findall(r'class="banner (\w+)"(?! role="alert" hidden)', after.text)[0] == "grave"
        assert "banner good" not in after.text
        assert "La planta no puede cubrir" in page.get("/", headers={"Accept-Language": "es"}).text
        assert "cannot serve all demand" in words(page.get("/days/2022-03-09/sheet"))
        health = page.get("/api/v1/health").json()
        assert (health["ok"], [alarm["kind"] for alarm in health["alarms"]]) == (False, ["unserved"])

        entry = {"entry": re.search(r'name="entry" value="(\w+)"', after.text)[1]}
        assert "banner good" in page.post("/forms/undo", data=entry).text
        assert rig.loop.standing().for_controller().steps == before
        assert page.post("/forms/undo", data=entry).status_code == 422


def test_levels_are_taken_in_either_unit_and_a_surprising_or_impossible_one_is_not_kept(tmp_path):
    rig = Rig(tmp_path)
    with operator(rig) as page:
        page.post("/forms/levels", data={"level:battery": 200, "confirmed": "yes"})
        question = page.post("/forms/levels", data={"level:battery": 65})
        assert "You entered 22 % (65 kWh) for battery, but about 67 % (200 kWh) was expected" in words(question)
        assert 'name="percent:battery" value="65"' in question.text
        for fields in (
            {"percent:battery": 101},
            {"percent:battery": "nan"},
            {"level:battery": "-1"},
            {"level:battery": "6,5"},
            {"level:battery": 65, "percent:battery": 65},
            {},
        ):
            assert "Nothing has changed: " in words(page.post("/forms/levels", data=fields | {"confirmed": "yes"}))
        assert kept_kwh(rig) == 200
        assert "65 % (195 kWh)" in words(page.post("/forms/levels", data={"percent:battery": 65}))
        assert kept_kwh(rig) == 195


def test_a_silent_battery_is_named_by_the_page_and_by_health(tmp_path):
    rig = Rig(tmp_path)
    with rig.served() as api:
        api.post("/state", json=level(290))
        rig.wait(hours=3)
        api.post("/state", json={"diesel": {"spare": {"running": False}}})
        health, page = api.get("/health").json(), api.get(rig.url)
    assert (health["status"], health["ok"]) == ("fresh", False)
    assert health["assets"]["battery"] == {"reported_at": "2022-03-08T12:00:00Z", "fresh": False}
    assert health["assets"]["spare"]["fresh"]
    assert "The level of battery has not been reported" in words(page)
    assert "banner good" not in page.text


def test_a_damaged_journal_is_not_blamed_on_the_sender_and_the_page_still_gives_orders(tmp_path):
    rig = Rig(tmp_path)
    with rig.served() as api:
        api.post("/state", json=level(290))
        rig.loop.reports.journal.path.write_bytes(b"not a database" * 500)
        assert api.post("/measurements", json={"demand_kw": 50}).status_code == 503
        assert all(part in words(api.get(rig.url)) for part in ("journal", "Now, until 13:00"))
        assert api.get("/health").json()["journal_ok"] is False
    assert "refused" not in rig.loop.reports.changes.path.read_text()


def test_the_sheet_has_every_start_and_stop_and_the_level_at_each_hour(tmp_path):
    rig = Rig(tmp_path)
    with rig.served() as api:
        steps = api.post("/state", json=level(120)).json()["steps"]
        assert api.get(f"{rig.url}/days/2022-03-07/sheet").status_code == 404
    days = sorted({time.date() for time in rig.loop.last.setpoints["time"]})
    rows = [row for day in days for row in sheet_values(rig.loop, day)["rows"]]
    assert [row.clock for row in rows] == [step["time"][11:16] for step in steps]
    assert [row.levels[0][1] for row in rows] == pytest.approx([120, *(step["battery_end_kwh"] for step in steps[:-1])])
    is_running, followed = False, []
    for row in rows:
        for action in (action for action in row.actions if "engine" in action):
            is_running = not action.startswith("Stop")
        followed.append(is_running)
    assert followed == [bool(step["engine_on"]) for step in steps]
    assert len(set(followed)) == 2
