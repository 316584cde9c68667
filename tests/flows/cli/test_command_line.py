import subprocess
import sys

import pytest
from ortools.math_opt import result_pb2
from ortools.math_opt.io.python import mps_converter
from ortools.math_opt.python import mathopt

import mgmodel
from builders import CASES, COMMAND, ROOT, own_environment
from mgmodel.solving.mathopt import read_result

SOLVE = ["solve", "--site", "benchmark", "--scenarios", str(CASES / "calm_1.csv")]


def imported_by(*arguments):
    script = "import sys, atexit, flows.cli.main as cli; atexit.register(lambda: print(*sys.modules, file=sys.stderr));"
    script += "cli.main()"
    result = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True, cwd=ROOT
    )
    return result.returncode, set(result.stderr.split())


@pytest.mark.parametrize("arguments", [["--help"], ["read", ROOT / "data" / "examples" / "made-up-demand.ree.jsonp"]])
def test_light_commands_import_nothing_heavy(arguments):
    status, modules = imported_by(*arguments)
    assert (status, "flows.cli.main" in modules) == (0, True)
    assert not modules & {"prefect", "great_expectations", "ortools"}


def test_bad_input_is_refused_before_prefect_starts(tmp_path):
    (tmp_path / "day.csv").write_text("time,demand\n2022-01-01 00:00Z,5\n")
    (tmp_path / "site.yaml").write_text(
        "name: a\ntimezone: UTC\ninputs: {sources: [{file: day.csv, provides: [demand_kw]}]}\n"
    )
    status, words = imported_by("run", "--site", tmp_path / "site.yaml", "--workspace", tmp_path)
    assert (status, "flows.cli.main" in words) == (2, True)
    assert not words & {"prefect", "Traceback"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--site", "nowhere"], "not one of the bundled sites"),
        ([*SOLVE, "--out", "x", "--gap", "5"], "such as 0.005"),
        ([*SOLVE, "--out", "x", "--time-limit", "nan"], "positive number of seconds"),
        ([*SOLVE, "--out", CASES], "files that are not a plan's"),
        (["verify", CASES], "no summary.json"),
        (["read", CASES], "cannot be read"),
        (["read", CASES / "calm_1.csv", "--timezone", "Mars"], "IANA"),
        (["backfill", "--site", "benchmark", "--from", "2022-02-02", "--to", "2022-02-01"], "before it begins"),
    ],
    ids=range(8),
)
def test_bad_input_has_status_2_and_a_cause(command, arguments, message):
    result = command(*arguments)
    assert result.status == 2
    assert message in result.err


def test_the_hosts_zone_and_locale_change_nothing(command, tmp_path):
    command(*SOLVE, "--out", tmp_path / "here")
    elsewhere = own_environment(
        TZ="Pacific/Kiritimati", LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0", PYTHONHASHSEED="7"
    )
    subprocess.run(
        [*COMMAND, *SOLVE, "--out", tmp_path / "there"], env=elsewhere, cwd=ROOT, check=True, capture_output=True
    )
    for name in ("orders.csv", "dispatch.csv", "end_state.yaml"):
        assert (tmp_path / "here" / name).read_bytes() == (tmp_path / "there" / name).read_bytes()


def test_the_exported_model_has_named_constraints_and_the_same_optimum(command, tmp_path):
    command(*SOLVE, "--out", tmp_path / "plan", "--gap", 0, "--mps", tmp_path / "day.mps")
    text = (tmp_path / "day.mps").read_text()
    assert "power_balance[0,47]" in text
    model = mathopt.Model.from_model_proto(mps_converter.mps_to_model_proto(text))
    optimum = mathopt.solve(model, mathopt.SolverType.GSCIP).objective_value()
    assert optimum == pytest.approx(mgmodel.load_plan(tmp_path / "plan").summary["objective"], abs=0.01)


@pytest.mark.parametrize(("name", "reason"), result_pb2.TerminationReasonProto.items())
def test_every_termination_reason_is_handled(name, reason):
    result = result_pb2.SolveResultProto(termination={"reason": reason})
    if name.endswith(("_OPTIMAL", "_FEASIBLE", "NO_SOLUTION_FOUND")):
        assert read_result(result).solution is None
    else:
        with pytest.raises(mgmodel.SolveError, match=name):
            read_result(result)


def test_the_public_names_all_exist():
    assert all(getattr(mgmodel, name).__name__ == name for name in mgmodel.__all__)
