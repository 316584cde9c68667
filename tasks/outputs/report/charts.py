"""Plotly figures as plain data. The page's script draws them."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mgmodel.plan.orders import clock_text

Trace = dict[str, Any]


def _label(name: str) -> str:
    """Plotly reads some HTML tags and `%{...}` in its labels."""
    return html.escape(name, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def _numbers(values: Sequence[float] | np.ndarray) -> list[float | None]:
    return [None if np.isnan(value) else round(value, 3) for value in np.asarray(values, dtype=float).tolist()]


def _from_step_starts(trace: Trace) -> Trace:
    """Plotly centres a bar or a level line on its label, which would show a start half a step early."""
    if trace.get("type") == "bar":
        return trace | {"offset": 0, "width": 1}
    if trace["line"].get("shape") == "hvh":
        return trace | {"mode": "lines", "y": [*trace["y"], trace["y"][-1]], "line": trace["line"] | {"shape": "hv"}}
    return trace


def faded(colour: str, opacity: float) -> str:
    """A colour such as #0072b2, made partly transparent."""
    return f"rgba({','.join(str(int(colour[start : start + 2], 16)) for start in (1, 3, 5))},{opacity})"


@dataclass
class Chart:
    """Series over steps or days. Labels are text, so neither the browser's zone nor a clock change moves them."""

    title: str
    unit: str
    labels: list[str]
    axis_title: str = ""
    traces: list[Trace] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)  # shown as HTML, which wraps on a phone
    caption: str = ""
    tall: bool = False
    end_label: str = ""  # when the last step ends. With it, each step is drawn from its start to the next one's

    @classmethod
    def over(cls, local_times: pd.DatetimeIndex, title: str, unit: str, **settings: Any) -> "Chart":
        """A chart over steps of time. A line may have one value more than there are steps, for the last one's end."""
        first_day = local_times[0].date()
        later = [f" +{days}d" if (days := (time.date() - first_day).days) else "" for time in local_times]
        labels = [clock_text(time) + day for time, day in zip(local_times, later, strict=True)]
        end_label = "end"
        if len(local_times) > 1:
            end_label = clock_text(local_times[-1] + (local_times[-1] - local_times[-2]), is_end=True) + later[-1]
        return cls(title, unit, labels, "Time", end_label=end_label, **settings)

    def bars(self, name: str, values: Sequence[float] | np.ndarray, colour: str) -> "Chart":
        """Add bars, which stack on the earlier ones."""
        return self._add(
            name, colour, {"type": "bar", "y": _numbers(values), "marker": {"color": colour, "line": {"width": 0}}}
        )

    def line(
        self,
        name: str,
        values: Sequence[float] | np.ndarray,
        colour: str,
        *,
        width: float = 2,
        dash: str = "solid",
        shape: str = "linear",
        hover: bool = True,
    ) -> "Chart":
        """Add a line. With the shape `hvh` it is level over each step."""
        style = {"color": colour, "width": width, "dash": dash, "shape": shape}
        mode = "lines" if len(self.labels) > 1 else "markers"
        return self._add(
            name,
            colour,
            {"mode": mode, "y": _numbers(values), "line": style} | ({} if hover else {"hoverinfo": "skip"}),
        )

    def shade(self, name: str, flags: np.ndarray, colour: str) -> "Chart":
        """A background over the steps whose flag is 1."""
        return self._add(
            name, colour, {"type": "bar", "y": _numbers(flags), "yaxis": "y2", "marker": {"color": colour}}
        )

    def band(self, name: str, low: np.ndarray, high: np.ndarray, colour: str) -> "Chart":
        """Add a shaded range."""
        edge = {"mode": "lines", "line": {"width": 0, "color": colour}}
        self.traces.append({"name": "low", "y": _numbers(low), **edge})
        self.traces.append(
            {"name": "high", "y": _numbers(high), "fill": "tonexty", "fillcolor": faded(colour, 0.22), **edge}
        )
        self.legend[name] = faded(colour, 0.22)
        return self

    def _add(self, name: str, colour: str, trace: Trace) -> "Chart":
        self.traces.append({"name": _label(name), **trace})
        self.legend[name] = colour
        return self

    @property
    def figure(self) -> dict[str, Any]:
        """What the page's script draws."""
        labels, traces = self.labels, self.traces
        if self.end_label:
            labels, traces = [*labels, self.end_label], [_from_step_starts(trace) for trace in traces]
        return {
            "traces": traces,
            "labels": [_label(label) for label in labels],
            "range": [0, len(self.labels)] if self.end_label else None,
            "unit": _label(self.unit),
            "axis": self.axis_title,
        }
