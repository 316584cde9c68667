"""Signing a browser in, with the token or with a short code."""

import re
import stat
import time

import httpx
import pytest

from serving import Rig
from tasks.live.sign_in_code import new_code, redeem_code
from tasks.runtime.workspace import Workspace

CODE = r"\d{4} \d{4}"


def test_a_code_from_the_command_line_signs_in_one_phone_which_can_sign_in_the_next(tmp_path, command):
    rig = Rig(tmp_path)
    with rig.served(host="0.0.0.0"), httpx.Client(base_url=rig.url) as first, httpx.Client(base_url=rig.url) as second:
        code = re.search(CODE, command("--workspace", rig.workspace.root, "pair").out)[0]
        assert stat.S_IMODE((rig.workspace.root / "sign-in-code").stat().st_mode) == 0o600
        assert first.get("/api/v1/health", headers={"Authorization": f"Bearer {code}"}).status_code == 401
        for phone in (first, second):
            phone.post("/forms/sign-in", data={"code": code})
        assert (first.get("/").status_code, second.get("/").status_code) == (200, 401)
        assert second.post("/forms/pair").status_code == 401
        code = re.search(CODE, first.post("/forms/pair").text.partition('id="code"')[2])[0]
        second.post("/forms/sign-in", data={"code": code.replace(" ", "")})
        assert second.get("/").status_code == 200
    assert code[:4] + code[5:] not in rig.loop.reports.changes.path.read_text().replace(" ", "")
    assert "has never run" in command("--workspace", tmp_path / "elsewhere", "pair").err


@pytest.mark.parametrize(
    ("wrong_tries", "minutes_later", "is_accepted"), [(4, 9, True), (5, 0, False), (0, 11, False), (0, -60, False)]
)
def test_a_code_lasts_ten_minutes_and_five_tries(tmp_path, monkeypatch, wrong_tries, minutes_later, is_accepted):
    workspace = Workspace(tmp_path)
    code, then = new_code(workspace), time.time() + 60 * minutes_later
    wrong = f"{(int(code[0]) + 1) % 10}{code[1:]}"
    assert not any(redeem_code(workspace, typed) for typed in ["", "no code", *[wrong] * wrong_tries])
    monkeypatch.setattr(time, "time", lambda: then)
    assert redeem_code(workspace, code) == is_accepted


def test_one_browser_stays_signed_in_to_two_sites_on_one_host(tmp_path):
    rigs = [Rig(tmp_path / name) for name in ("north", "south")]
    with rigs[0].served(host="0.0.0.0"), rigs[1].served(host="0.0.0.0"), httpx.Client() as browser:
        browser.post(f"{rigs[0].url}/forms/sign-in", data={"token": rigs[0].token})
        assert browser.get(rigs[1].url).status_code == 401
        browser.post(f"{rigs[1].url}/forms/sign-in", data={"token": rigs[1].token})
        assert [browser.get(rig.url).status_code for rig in rigs] == [200, 200]
