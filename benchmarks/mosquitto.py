"""A real Mosquitto broker on the loopback, which can be killed and started again."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

PROGRAM = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def free_port() -> int:
    """A port of the loopback that nothing listens on."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Mosquitto:
    """`settings` are further lines of its configuration. It keeps nothing on disk, which is the harder case."""

    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        self.port, self.configuration = free_port(), folder / "mosquitto.conf"
        self.configuration.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def start(self) -> None:
        """Returns once it listens."""
        self.process = subprocess.Popen([PROGRAM, "-c", self.configuration], stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.05)
        raise RuntimeError(f"Mosquitto does not start with {self.configuration}")

    def kill(self) -> None:
        """Without warning."""
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> "Mosquitto":
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
