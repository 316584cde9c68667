"""A short code that signs one browser in, so that nobody has to type the token on a phone.

Eight digits are safe only because a code works once, expires soon, and is cancelled after a few wrong tries.
"""

import hmac
import json
import os
import re
import secrets
import time
from pathlib import Path

from tasks.runtime.workspace import Workspace

VALID_MINUTES = 10
_DIGITS, _TRIES = 8, 5


def new_code(workspace: Workspace) -> str:
    """A code such as `4821 0937`. It replaces the one before."""
    digits = f"{secrets.randbelow(10**_DIGITS):0{_DIGITS}}"
    with workspace.lock("sign-in", "code"):
        _keep(workspace, digits, time.time(), _TRIES)
    return f"{digits[:4]} {digits[4:]}"


def redeem_code(workspace: Workspace, typed: str) -> bool:
    """Whether this is the code, which is then used up."""
    typed = re.sub(r"[\s-]", "", typed)
    if not re.fullmatch(f"[0-9]{{{_DIGITS}}}", typed):
        return False
    with workspace.lock("sign-in", "code"):
        try:
            digits, made_s, tries = json.loads(_path(workspace).read_bytes())
        except (FileNotFoundError, ValueError):
            return False
        is_valid = 0 <= time.time() - made_s < 60 * VALID_MINUTES
        is_right = is_valid and hmac.compare_digest(typed, digits)
        _path(workspace).unlink()  # first, so that a full disk cannot give more tries
        if is_valid and not is_right and tries > 1:
            _keep(workspace, digits, made_s, tries - 1)
    return is_right


def _path(workspace: Workspace) -> Path:
    return workspace.root / "sign-in-code"


def _keep(workspace: Workspace, digits: str, made_s: float, tries: int) -> None:
    with os.fdopen(os.open(_path(workspace), os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        json.dump([digits, made_s, tries], file)
