"""A plant in a process of its own, which knows `mgmodel serve --clock plant` only through HTTP or MQTT.

It runs the steps of a table of what really happened, prints each step's number, and then prints what they cost.
"""

import argparse
import json
import queue
import time
from contextlib import suppress
from pathlib import Path

import httpx
import pandas as pd

import mgmodel
from mgmodel.simulation.plant import initial_state, operate, operated_cost


class HttpLink:
    """Gives None for an answer while the server is away."""

    def __init__(self, url: str, token: str) -> None:
        self.client = httpx.Client(base_url=f"{url}/api/v1", headers={"Authorization": f"Bearer {token}"}, timeout=300)

    def exchange(self, readings: dict | None, state: dict) -> dict | None:
        """Report, and return the set-points."""
        try:
            if readings:
                self.client.post("/measurements", json=readings).raise_for_status()
            return self.client.post("/state", json=state).raise_for_status().json()
        except httpx.TransportError:
            time.sleep(1)
            return None


class MqttLink:
    """Gives None for an answer while the server or the broker is away."""

    def __init__(self, port: int) -> None:
        from paho.mqtt.client import CallbackAPIVersion, Client

        self.heard, self.client = queue.Queue(), Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("mgmodel/setpoints", 1)
        self.client.on_message = lambda _, __, message: self.heard.put(json.loads(message.payload))
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()

    def exchange(self, readings: dict | None, state: dict) -> dict | None:
        """Report, and return the set-points that rest on this state."""
        if readings:
            self.client.publish("mgmodel/measurements", json.dumps(readings), 1)
        self.client.publish("mgmodel/state", json.dumps(state), 1)
        with suppress(queue.Empty):
            while not rests_on(message := self.heard.get(timeout=20), state):
                pass
            return message
        return None


def rests_on(message: dict, state: dict) -> bool:
    """Whether set-points were made from this state."""
    return bool(message["measured_at"]) and pd.Timestamp(message["measured_at"]) == pd.Timestamp(state["time"])


def main() -> None:
    """Each report is sent again until it is answered."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site")
    parser.add_argument("actual", help="a Parquet table of the site's series, indexed by time")
    parser.add_argument("--http", nargs=2, metavar=("URL", "TOKEN_FILE"))
    parser.add_argument("--mqtt", type=int, metavar="PORT")
    arguments = parser.parse_args()
    site, actual = mgmodel.load_site(arguments.site), pd.read_parquet(arguments.actual)
    if arguments.mqtt:
        link = MqttLink(arguments.mqtt)
    else:
        link = HttpLink(arguments.http[0], Path(arguments.http[1]).read_text())

    state = first = initial_state(site, actual.index[0])
    readings, dispatches, waits_s = None, [], []
    for number, moment in enumerate(actual.index):
        report, asked = state.model_dump(mode="json"), time.monotonic()
        while (message := link.exchange(readings, report)) is None:
            pass
        waits_s.append(time.monotonic() - asked)
        assert message["fresh"] and rests_on(message, report), message["message"]
        setpoints = pd.DataFrame(message["steps"])
        setpoints["time"] = pd.to_datetime(setpoints["time"], utc=True)
        state, dispatch = operate(site, state, setpoints, actual.loc[[moment]])
        dispatches.append(dispatch)
        readings = {"time": moment.isoformat(), **actual.loc[moment].to_dict()}
        print(number + 1, flush=True)
    cost = operated_cost(site, first, pd.concat(dispatches, ignore_index=True))
    print(json.dumps({"cost": cost, "waits_s": waits_s}), flush=True)


if __name__ == "__main__":
    main()
