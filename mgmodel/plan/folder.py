"""A plan's folder: writing its files, and reading them back."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mgmodel.errors import InputError
from mgmodel.files.limits import require_known_version
from mgmodel.files.spreadsheet import csv_text
from mgmodel.files.text import read_bytes
from mgmodel.files.yaml_file import model_text, read_model
from mgmodel.plan.plan import FORMAT_VERSION, Plan, is_format_1, problem_of
from mgmodel.problem import Problem
from mgmodel.site import Site
from mgmodel.site.state import State
from mgmodel.timeseries.scenarios import Scenarios

_FILES = {
    *("summary.json", "site.yaml", "state.yaml", "end_state.yaml", "report.html"),
    *(
        f"{name}.{kind}"
        for name in ("orders", "setpoints", "dispatch", "expected", "scenarios")
        for kind in ("csv", "parquet")
    ),
}
_SUMMARY_TYPES: dict[str, Any] = {
    **dict.fromkeys(("objective", "bound", "gap", "expected_cost"), (int, float)),
    **dict.fromkeys(("format_version", "step_minutes"), int),
    **dict.fromkeys(("status", "mode", "rules"), str),
    "demand_response": bool,
    "cost_parts": dict,
}


def require_replaceable(folder: Path) -> None:
    """A plan takes the place of an empty folder or of another plan, and of nothing else."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file, not a folder")
    if foreign := sorted(path.name for path in folder.glob("*") if path.name not in _FILES):
        raise InputError(
            f"{folder}: it holds files that are not a plan's ({', '.join(foreign[:3])}); choose another folder"
        )
    if any(folder.glob("*")) and not (folder / "dispatch.parquet").exists() and not (folder / "summary.json").exists():
        raise InputError(f"{folder}: it holds files, but no plan; choose another folder")


def write_files(plan: Plan, folder: Path) -> None:
    """Write a plan's tables and settings into an empty folder. Only `checks.gate` may call it."""
    texts = {
        "summary.json": json.dumps(plan.summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n",
        "site.yaml": model_text(plan.site),
        "state.yaml": model_text(plan.state),
        "end_state.yaml": model_text(plan.end_state),
    }
    for name, frame in _tables(plan).items():
        frame.to_parquet(folder / f"{name}.parquet", index=False)
        texts[f"{name}.csv"] = csv_text(frame, plan.site.timezone)
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode())


def read_summary(folder: Path) -> dict[str, Any]:
    """A plan's summary.json, with its essential entries checked."""
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder}: it is not a plan's folder, as it has no summary.json")
    try:
        summary = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    summary = summary if isinstance(summary, dict) else {}
    require_known_version(summary.get("format_version"), FORMAT_VERSION, path)
    for key, kind in _SUMMARY_TYPES.items():
        if not isinstance(summary.get(key), kind):
            raise InputError(f"{path}: {key} is missing or of the wrong type")
    if not all(isinstance(cost, int | float) for cost in summary["cost_parts"].values()):
        raise InputError(f"{path}: cost_parts must hold numbers")
    return summary


def load_plan(folder: str | Path) -> Plan:
    """Load a published plan from its folder, of this release or an earlier one. It does not call `verify`.

    Raises:
        InputError: The folder holds no plan, a damaged one, or one of a newer format.

    Example:
        >>> save_plan(solve(site, scenarios), "monday")
        >>> load_plan("monday").summary["site"]
        'rock'
    """
    folder = Path(folder)
    summary = read_summary(folder)
    plan = Plan(
        site=read_model(folder / "site.yaml", Site),
        scenarios=_scenarios(folder / "scenarios.parquet", summary["step_minutes"]),
        state=read_model(folder / "state.yaml", State),
        dispatch=_read_parquet(folder / "dispatch.parquet"),
        summary=summary,
    )
    plan.state.check_fit(plan.site)  # and no more, since earlier releases asked no more of a state
    Problem.checked(plan.site, plan.scenarios, problem_of(plan).options, State(time=plan.state.time))
    return plan


def files_that_disagree(plan: Plan, folder: Path) -> list[str]:
    """The copies and digests in a sound plan's folder that do not say what its dispatch says."""
    wrong = []
    for name, frame in _tables(plan).items():
        if not _same(_read_parquet(folder / f"{name}.parquet"), frame):
            wrong.append(f"{name}.parquet")
        copy, wanted = read_bytes(folder / f"{name}.csv"), csv_text(frame, plan.site.timezone).encode()
        try:
            if copy != wanted and not _same(pd.read_csv(io.BytesIO(copy)), pd.read_csv(io.BytesIO(wanted))):
                wrong.append(f"{name}.csv")
        except ValueError:
            wrong.append(f"{name}.csv")
    if not _same(
        *(
            pd.json_normalize(state.model_dump(mode="json"))
            for state in (read_model(folder / "end_state.yaml", State), plan.end_state)
        )
    ):
        wrong.append("end_state.yaml")
    return wrong


def _tables(plan: Plan) -> dict[str, pd.DataFrame]:
    # Orders and set-points travel without the summary, so they carry its warning themselves.
    degraded = int(bool(plan.summary.get("degradation")))
    setpoints = plan.setpoints.assign(valid_until=plan.valid_until.tz_convert("UTC").as_unit("us"), degraded=degraded)
    return {
        "orders": plan.orders.assign(degraded=degraded),
        **({} if is_format_1(plan) else {"setpoints": setpoints}),
        "dispatch": plan.dispatch,
        "expected": plan.expected,
        "scenarios": plan.scenarios.to_frame(),
    }


def _same(found: pd.DataFrame, wanted: pd.DataFrame) -> bool:
    try:
        pd.testing.assert_frame_equal(found, wanted, check_dtype=False, check_like=True, rtol=1e-9, atol=1e-5)
    except AssertionError:
        return False
    return True


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(read_bytes(path)))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged ({error})") from None


def _scenarios(path: Path, step_minutes: int) -> Scenarios:
    rows = _read_parquet(path)
    try:
        names = tuple(rows["scenario"].unique())
        columns = {
            column: rows[column].to_numpy(dtype=float).reshape(len(names), -1)
            for column in rows.columns.drop(["scenario", "time"])
        }
        probabilities = np.array(columns.pop("probability")[:, 0])
        times = pd.DatetimeIndex(rows["time"][: len(rows) // len(names)])
        return Scenarios(
            times=times, step_minutes=step_minutes, names=names, probabilities=probabilities, series=columns
        )
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path}: it does not hold the plan's scenarios ({error})") from None
