"""What a run shows in the Prefect UI, and the events on which automations can alert."""

import base64
import io
import os
import re
import threading
from collections.abc import Iterable, Sequence

import numpy as np
from prefect import runtime
from prefect.artifacts import create_image_artifact, create_markdown_artifact
from prefect.events import Event, emit_event

from mgmodel.plan.orders import clock_text
from mgmodel.plan.plan import Plan, problem_of
from tasks.outputs.report import stack, words

_ALARMING = ("unserved", "reserve_shortfall", "open_gap")  # the kinds of warning that are events too
_drawing = threading.Lock()  # matplotlib's font cache is shared between threads


def escaped(text: object) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*_{}\[\]()<>#!|~&:@$])", r"\\\1", " ".join(str(text).split()))


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table whose cells stay text."""
    lines = [headers, ["---"] * len(headers), *([escaped(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def artifact_key(*parts: str) -> str:
    """A key of the few characters that Prefect allows."""
    return re.sub(r"[^a-z0-9]+", "-", " ".join(parts).lower()).strip("-")


def show_plan(plan: Plan) -> None:
    """Attach the plan's summary, orders, data quality and dispatch chart to the run, if anyone can look at it."""
    if os.environ.get("MGMODEL_TEMPORARY_PREFECT") == os.environ.get("PREFECT_API_URL", ""):
        return
    heading = f"## {escaped(words.title(plan))}\n\n" + "".join(
        f"> **{escaped(alert)}**\n\n" for alert in words.alerts(plan)
    )
    quality = [
        (
            entry["source"],
            entry["column"],
            ", ".join(f"{check} {result}" for check, result in entry["checks"].items()),
            "; ".join(entry["filled"]),
        )
        for entry in plan.summary["quality"]
    ]
    for name, table in (
        ("summary", markdown_table(["Figure", "Value"], words.facts(plan))),
        ("orders", markdown_table(["Asset", "Order"], words.order_lines(plan))),
        ("quality", markdown_table(["Source", "Series", "Checks", "Gaps filled"], quality)),
    ):
        create_markdown_artifact(heading + table, key=artifact_key(name, plan.site.name), description=name.capitalize())
    picture = f"data:image/png;base64,{base64.b64encode(_dispatch_png(plan)).decode()}"
    create_image_artifact(picture, key=artifact_key("dispatch", plan.site.name), description="Expected dispatch")


def announce_trouble(plan: Plan) -> None:
    """An event for degraded data, and one for each kind of warning that an operator must act on."""
    summary = plan.summary
    reasons = {"degraded": summary["degradation"]}
    for kind in _ALARMING:
        reasons[kind] = [warning["message"] for warning in summary["warnings"] if warning["kind"] == kind]
    for outcome in filter(reasons.get, reasons):
        announce(outcome, plan.site.name, summary["day"], reasons[outcome])


def announce(outcome: str, site: str, day: object, reasons: list[str], *, subject: str = "run") -> Event | None:
    """Emit the event `mgmodel.SUBJECT.OUTCOME`. Where no command will print it later, it goes to the terminal too."""
    if subject != "run" or runtime.deployment.id:
        for reason in reasons:
            print(f"! {site}, {day}, {outcome.replace('_', ' ')}: {reason}", flush=True)
    return emit_event(
        event=f"mgmodel.{subject}.{outcome}",
        resource={"prefect.resource.id": f"mgmodel.site.{artifact_key(site)}", "prefect.resource.name": site},
        payload={"site": site, "day": str(day), "reasons": reasons},
    )


def _dispatch_png(plan: Plan) -> bytes:
    from matplotlib.figure import Figure  # slow to import

    times = problem_of(plan).local_times
    edges = np.arange(len(times) + 1)
    with _drawing:
        figure = Figure(figsize=(9, 3.6), dpi=100, layout="constrained")
        axes = figure.subplots()
        tops, handles = {True: np.zeros(len(times)), False: np.zeros(len(times))}, {}
        for layer in stack.layers(plan):
            side = bool(layer.power_kw.sum() > 0)
            base, tops[side] = tops[side], tops[side] + layer.power_kw
            handles[layer.name] = axes.stairs(tops[side], edges, baseline=base, fill=True, color=layer.colour)
        handles["Demand"] = axes.stairs(stack.demand_kw(plan), edges, baseline=None, color=stack.INK, linewidth=1.5)
        ticks = edges[: -1 : max(len(times) // 8, 1)]
        axes.set_xticks(ticks, [clock_text(times[tick]) for tick in ticks])
        axes.set(
            xlim=(0, len(times)),
            ylabel="kW",
            title="Expected dispatch" + (" (degraded data)" if plan.summary["degradation"] else ""),
        )
        legend = figure.legend(
            handles.values(), [f" {name}" for name in handles], loc="outside right center", frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        image = io.BytesIO()
        figure.savefig(image, format="png")
    return image.getvalue()
