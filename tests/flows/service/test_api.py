"""The HTTP API, on a real server."""

import json
import stat

import httpx
import pytest

from serving import Rig, level

METHODS = ("GET", "HEAD")


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


@pytest.fixture
def api(rig):
    with rig.served() as client:
        yield client


def test_a_controller_reports_a_state_and_gets_set_points(rig, api):
    assert (api.get("/setpoints").status_code, api.get("/health").json()["ok"]) == (503, False)
    assert api.post("/measurements", json={"demand_kw": 50}).json() == {"kept": 1}
    posted = api.post("/state", json=level(45), headers={"X-Operator": "night shift"}).json()
    assert httpx.get(f"{rig.url}/api/v1/setpoints").json() == posted
    assert (posted["valid_until"], posted["steps"][0]["time"][:16]) == ("2022-03-10T00:00:00Z", "2022-03-08T12:00")
    assert (posted["steps"][0]["engine_on"], api.get("/health").json()["ok"]) == (1, True)
    assert api.get(f"/replans/{posted['replan']}").json()["state"]["batteries"] == level(45)["batteries"]
    assert api.get("/plans/2022-03-08").status_code == 404

    without = api.post("/outages", json={"engine": "engine"}).json()["steps"]
    assert (sum(step["engine_on"] for step in without), without[0]["spare_on"]) == (0, 1)
    assert [outage["engine"] for outage in api.get("/outages").json()] == ["engine"]
    assert any(step["engine_on"] for step in api.delete("/outages/engine").json()["steps"])
    changes = [json.loads(line) for line in rig.loop.reports.changes.path.read_text().splitlines()]
    assert [change["what"] for change in changes] == ["measurements", "state", "out of service", "back in service"]
    assert changes[1]["who"] == "night shift at 127.0.0.1"


def test_what_cannot_be_true_is_refused_with_the_reason_and_nothing_is_kept(rig, api):
    for route, content, reason in [
        ("state", level(300_000), "allows 300"),
        ("state", level(-1), "level_kwh"),
        ("state", level(float("nan")), "finite"),
        ("state", {"batteries": {"batery": {"level_kwh": 1}}}, "did you mean"),
        ("state", {}, "names no asset"),
        ("state", level(1, time="2022-03-08T13:00Z"), "future"),
        ("state", level(1, time="2022-03-08T08:00Z"), "stale"),
        ("state", level(1, time="2022-03-08T12:00"), "timezone"),
        ("measurements", [{"demand_kw": 50}, {"demand_kw": 50_000}], "between 0 and 600"),
        ("measurements", {"demand_kw": 0.05}, "MW"),
        ("measurements", {"demand_kw": -50}, "between"),
        ("measurements", {"demand_kw": "lots"}, "demand_kw"),
        ("measurements", {"demand_kw": float("inf")}, "demand_kw"),
        ("measurements", {"load": 5}, "its series are demand_kw"),
        ("outages", {"engine": "G9"}, "its engines are engine, spare"),
        ("outages", {"engine": "spare", "end": "2022-03-01T00:00Z"}, "has passed"),
    ]:
        reply = api.post(f"/{route}", content=json.dumps(content), headers={"Content-Type": "application/json"})
        assert (reply.status_code, reason in reply.json()["detail"]) == (422, True), reply.text
    assert (rig.loop.reports.state, rig.loop.reports.outages, len(rig.loop.reports.journal.means())) == (None, [], 0)


def test_changes_need_the_token_and_other_pages_get_nothing(rig, api):
    assert stat.S_IMODE((rig.workspace.root / "token").stat().st_mode) == 0o600
    for method, route in (("POST", "state"), ("POST", "measurements"), ("POST", "outages"), ("DELETE", "outages/x")):
        for wrong in ("", "Bearer", "Bearer wrong", rig.token):
            assert api.request(method, f"/{route}", headers={"Authorization": wrong}).status_code == 401
    assert httpx.post(f"{rig.url}/forms/take-out", data={"engine": "spare", "token": "wrong"}).status_code == 401
    for foreign in ({"Origin": "https://other.example"}, {"Host": "other.example"}):
        assert api.get("/health", headers=foreign).status_code == 403
        assert api.post("/state", json=level(50), headers=foreign).status_code == 403
    assert (rig.loop.reports.state, rig.loop.reports.outages) == (None, [])


@pytest.mark.parametrize("settings", [{"host": "0.0.0.0"}, {"names": ["plant.example"]}])
def test_off_the_loopback_reading_needs_the_token_too(rig, settings):
    with rig.served(**settings) as api:
        for route in ("/", "/api/v1/setpoints", "/api/v1/health", "/openapi.json", "/days/2022-03-08/report"):
            assert httpx.get(rig.url + route).status_code == 401
        named = api.get("/health", headers={"Host": "plant.example"})
        assert (api.get("/health").status_code, named.status_code) == (200, 200 if "names" in settings else 403)
        cookies = httpx.post(f"{rig.url}/forms/sign-in", data={"token": rig.token}).cookies
        assert httpx.get(rig.url, cookies=cookies).status_code == 200
        assert httpx.post(f"{rig.url}/api/v1/state", json=level(50), cookies=cookies).status_code == 401


def test_sizes_and_rates_are_limited_and_strangers_do_not_use_up_the_controllers(api):
    assert api.post("/measurements", content=iter([b" " * 600_000] * 2)).status_code == 413
    assert any(api.post("/state", headers={"Authorization": ""}).status_code == 429 for _ in range(200))
    assert api.post("/measurements", json={"demand_kw": 50}).status_code == 200


def test_a_body_that_cannot_be_read_is_refused_with_the_cause(api):
    as_json = {"Content-Type": "application/json"}
    for body, headers, cause in [
        (
            b'{"batteries":\n {]',
            as_json,
            "not valid JSON: Expecting property name enclosed in double quotes, at line 2",
        ),
        ('{"diesel": {"a\xf1o": {}}}'.encode("latin-1"), as_json, "not UTF-8"),
        (b"[" * 200_000, as_json, "nested too deeply"),
        (b"1" * 5_000, as_json, "digits"),
        (b"", as_json, "empty"),
        (b'{"demand_kw": 50}', {"Content-Type": "application/x-www-form-urlencoded"}, "Content-Type"),
        (b'{"demand_kw": 50}', {}, "Content-Type"),
    ]:
        for route in ("/state", "/measurements", "/outages"):
            reply = api.post(route, content=body, headers=headers)
            assert (reply.status_code, cause in reply.json()["detail"]) == (422, True), reply.text


def test_a_monitor_that_reads_only_the_status_code_sees_trouble(api):
    def codes():
        return [api.request(method, f"/health{ask}").status_code for ask in ("", "?strict=true") for method in METHODS]

    assert codes() == [200, 200, 503, 503]
    api.post("/state", json=level(200))
    assert (codes(), api.head("/health").content) == ([200] * 4, b"")


def test_a_crash_leaves_its_traceback_in_the_log_and_not_in_the_answer(rig, api, capsys, monkeypatch):
    monkeypatch.setattr(rig.loop, "standing", lambda: 1 / 0)
    reply = api.get("/setpoints")
    assert (reply.status_code, "ZeroDivisionError" in reply.text) == (500, False)
    logged = capsys.readouterr().err
    assert all(part in logged for part in ("/api/v1/setpoints", "Traceback", "ZeroDivisionError"))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_the_change_log_keeps_an_accented_name_readable(rig, api, encoding):
    api.post("/measurements", json={"demand_kw": 50}, headers={"X-Operator": "turno de mañana".encode(encoding)})
    assert '"turno de mañana at 127.0.0.1"' in rig.loop.reports.changes.path.read_text(encoding="utf-8")
