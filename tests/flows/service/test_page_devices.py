"""The page of a plant with devices: their condition, the switch, and the orders beside what the plant did."""

import httpx
import pandas as pd
from stand_in_devices import Dse, ModbusServer

from flows.service.devices.plant_link import PlantLink
from flows.service.web.comparison import compared_days, total_hours
from mgmodel import State
from serving import Rig, level


def test_the_switch_releases_a_request_at_once_and_asks_before_it_takes_control_again(tmp_path):
    controller = Dse()
    with ModbusServer({1: controller}) as server:
        device = {"map": "dse", "host": "127.0.0.1", "port": server.port, "asset": "engine"}
        rig = Rig(tmp_path, operation={"control": "engines", "devices": [device], "language": "es"})
        link = PlantLink(rig.loop, tmp_path)
        (polled,) = link.devices
        polled.poll()
        link.exchange()
        rig.loop.take_state(State(**level(3)), "a test")
        rig.loop.refresh()
        link.exchange()
        polled.obey()
        with rig.served(devices=link) as api:
            assert httpx.post(f"{rig.url}/forms/hand-back").status_code == 401
            polled.obey()
            assert controller.is_asked
            api.post(f"{rig.url}/forms/hand-back")
            polled.obey()
            assert not controller.is_asked
            page, health = api.get(rig.url).text, api.get("/health").json()
            assert all(words in page for words in ("mgmodel ordenaría", "Responde.", f"127.0.0.1:{server.port}"))
            assert (health["in_control"], health["devices"][0]["is_ok"]) == (False, True)
            assert (api.post(f"{rig.url}/forms/take-control").status_code, link.is_in_control) == (409, False)
            api.post(f"{rig.url}/forms/take-control", data={"confirmed": "yes"})
            assert link.is_in_control


def test_hours_are_compared_only_where_both_the_order_and_the_run_are_known(tmp_path):
    rig = Rig(tmp_path, timezone="Atlantic/Canary")
    start = pd.Timestamp("2022-03-26 22:00Z")  # the next day has 23 hours
    rig.time = start + pd.Timedelta(hours=8)
    ordered, ran = [1, 1, 0.5, 0, 0, None], [0, 1, 1, 1, 0, 1]
    rig.loop.reports.journal.keep_samples(
        [
            (start + pd.Timedelta(hours=hour), series, value)
            for series, values in (("engine_ordered_on", ordered), ("engine_ran", ran), ("battery_end_kwh", [90, 60]))
            for hour, value in enumerate(values)
            if value is not None
        ]
    )
    days = compared_days(rig.files.site, rig.loop.reports.journal.means(), rig.time.date(), 35)
    hours = {"compared": 5, "ordered": 2.5, "ran": 3, "only_ordered": 1, "only_ran": 1.5}
    assert {name: own.to_dict() for name, own in total_hours(days).items()} == {"engine": hours}
    assert [day.lowest_percent for day in days] == [{}, {"battery": 20}]
    assert days[0].engines[0].ran == [(0, round(200 / 23, 2)), (round(300 / 23, 2), round(100 / 23, 2))]
    with rig.served() as api:
        assert "Lowest level of battery: 20 %" in api.get(f"{rig.url}/comparison").text
