"""What users stored with format 2 of the plans still opens."""

import shutil

import mgmodel
from builders import ROOT


def test_a_site_and_a_plan_of_format_2_open_whole(command, tmp_path):
    shutil.copytree(ROOT / "tests" / "format_2", tmp_path, dirs_exist_ok=True)
    plan = mgmodel.load_plan(tmp_path / "plan")
    assert (plan.summary["format_version"], plan.site) == (2, mgmodel.load_site(tmp_path / "site.yaml"))
    assert plan.setpoints["engine_on"].any()
    assert command("verify", tmp_path / "plan").status == 0
