"""Serving a web application from a thread, where it cannot outlive this process."""

import socket
import threading
import time

import uvicorn
from starlette.types import ASGIApp


def serve_in_thread(app: ASGIApp, listener: socket.socket) -> uvicorn.Server | None:
    """Returns the server once it answers, or None if it failed to start."""
    server = uvicorn.Server(uvicorn.Config(app, log_level="critical", server_header=False))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while thread.is_alive() and not server.started:
        time.sleep(0.02)
    return server if server.started else None
