"""The token that allows changes, and the log of who made which."""

import json
import logging
import os
import secrets
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import Any

import pandas as pd

from mgmodel.errors import InputError
from tasks.runtime.workspace import Workspace

_SHORTEST_TOKEN = 16
_LOG_BYTES, _OLD_LOGS = 5_000_000, 4


def token_file(workspace: Workspace) -> Path:
    """Where the bearer token is kept."""
    return workspace.root / "token"


def workspace_token(workspace: Workspace) -> str:
    """The workspace's token, made if there is none, in a file that only its owner can read."""
    path = token_file(workspace)
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+", encoding="ascii", errors="replace") as file:
        if not (token := file.read().strip()):
            file.write(token := secrets.token_urlsafe(32))
            file.flush()
            os.fsync(file.fileno())
    path.chmod(0o600)
    if len(token) < _SHORTEST_TOKEN or not all("!" <= character <= "~" for character in token):
        raise InputError(
            f"{path}: a token has at least {_SHORTEST_TOKEN} plain characters and no blanks; delete it to get a new one"
        )
    return token


class ChangeLog:
    """A line of JSON for each change, in files of bounded size."""

    def __init__(self, workspace: Workspace, site: str) -> None:
        self.path = workspace.service(site) / "changes.log"
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._files = RotatingFileHandler(
            self.path, maxBytes=_LOG_BYTES, backupCount=_OLD_LOGS, encoding="utf-8", delay=True
        )

    def add(self, who: str, what: str, content: Any) -> None:
        """Note a change, or a refusal."""
        line = {"time": pd.Timestamp.now("UTC").isoformat(timespec="seconds"), "who": who, "what": what}
        text = json.dumps(line | {"content": content}, ensure_ascii=False)
        # Accents stay readable. What could break the line or steer a terminal is escaped.
        text = "".join(character if character.isprintable() else json.dumps(character)[1:-1] for character in text)
        self._files.handle(logging.makeLogRecord({"msg": text}))
