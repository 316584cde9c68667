"""A loopback server that answers as the real services do, and fails as they do when it is told to."""

import json
import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

import made_up

FAULTS = ("404", "429", "503", "stall", "empty", "html", "truncated", "cut-json")


class ReplayServer(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.recorded = {}  # a part of the path, or the file asked for, and the bytes to answer with
        self.faults = {}  # a part of the path, and a fault, or a list of those to come
        self.refusal = "refused"  # what a reply with an error status says, before it quotes the request
        self.curve = "LA_PALMA5M"
        self.wind_factor = 1.0
        self.undefined = set()  # the variables that Open-Meteo's model lacks
        self.grid_age = pd.Timedelta(hours=2)
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def asked(self, part):
        return [request for request in self.requests if part in request.path]

    def answer(self, path, query):
        now = pd.Timestamp.now("UTC")
        for part, body in self.recorded.items():
            if part in path or part == query.get("filename"):
                return body
        if "demandaGeneracion" in path:
            if query["curva"] != self.curve:
                return f"curva {query['curva']} no valida".encode()
            return made_up.ree_reply(query["fecha"], until=now).encode()
        if path in ("/v1/forecast", "/v1/archive", "/v1/ensemble"):
            return json.dumps(self._open_meteo(path, query)).encode()
        if path.startswith("/points/"):
            return json.dumps(
                {"properties": {"forecastGridData": "https://api.weather.gov/gridpoints/SJU/1,2"}}
            ).encode()
        if path.startswith("/gridpoints/"):
            return json.dumps(made_up.nws_grid(now.floor("D"), 96, made_up.ST_THOMAS, now - self.grid_age)).encode()
        return b"{}" if path == "/orders" else None

    def _open_meteo(self, path, query):
        keys = query["hourly"].split(",")
        if path == "/v1/ensemble":
            keys += [f"{key}_member{number:02}" for key in keys for number in range(1, 31)]
        place = float(query["latitude"]), float(query["longitude"])
        reply = made_up.open_meteo_reply(query["start_date"], query["end_date"], place, keys)
        hourly = reply["hourly"]
        for key in keys:
            if key.startswith("wind_speed"):
                hourly[key] = [self.wind_factor * speed for speed in hourly[key]]
            if key in self.undefined:
                reply["hourly_units"][key], hourly[key] = "undefined", [None] * len(hourly[key])
            if "gfs" in query.get("models", ""):  # nothing is stored from before this day
                hourly[key] = [
                    value if time >= "2021-03-23" else None
                    for time, value in zip(hourly["time"], hourly[key], strict=True)
                ]
        return reply


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, server = urlsplit(self.path), self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = SimpleNamespace(
            path=address.path, query=dict(parse_qsl(address.query)), headers=self.headers, body=body
        )
        server.requests.append(request)
        fault = next((fault for part, fault in server.faults.items() if part in address.path), None)
        if isinstance(fault, list):
            fault = fault.pop(0) if fault else None
        with suppress(ConnectionError):
            self._reply(fault, server.answer(request.path, request.query))

    do_POST = do_GET

    def _reply(self, fault, content):
        if fault == "stall":
            self.server.closing.wait(5)
            return
        status, wait_s = (404 if content is None else 200), None
        if fault and fault[:3].isdigit():  # such as "503", or "429 2" with a Retry-After
            status, wait_s, content = int(fault[:3]), fault[4:], f"{self.server.refusal} {self.path}".encode()
        content = content or b""
        content = {
            "html": b"<!DOCTYPE html><html>Maintenance</html>",
            "empty": re.sub(rb"\[[^\[\]]*\]", b"[]", content),
            "cut-json": content[: len(content) // 2],
        }.get(fault, content)
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        if wait_s:
            self.send_header("Retry-After", wait_s)
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if fault == "truncated" else content)

    def log_message(self, *_):
        pass
