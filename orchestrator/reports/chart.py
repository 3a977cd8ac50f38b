"""Charts, as the plain figures that plotly.js draws."""

import base64
import html
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

BLUE, ORANGE, GREEN, RED, PURPLE, TEAL = "#2563b8", "#e8832a", "#2e9464", "#cf3f4a", "#8560b8", "#2aa6b8"
GOLD, BROWN, PINK, OLIVE, NAVY, GREY = "#e6b422", "#8c6248", "#d873a8", "#8a9a32", "#1d3557", "#8792a2"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, TEAL, GOLD, BROWN, PINK, OLIVE, NAVY, GREY)
# The only strings in which plotly's own markup is kept. Never put other people's text in them.
TEMPLATES = ("hovertemplate", "texttemplate")


def times(minutes: ArrayLike) -> NDArray[np.datetime64]:
    """The clock's minutes, for a time axis."""
    return np.asarray(minutes, np.int64).astype("datetime64[m]")


def faded(color: str, opacity: float) -> str:
    return f"rgba({', '.join(str(int(color[at : at + 2], 16)) for at in (1, 3, 5))}, {opacity})"


@dataclass
class Chart:
    """A chart in a report. Each method adds a series; its other keywords are plotly's."""

    # Its heading.
    title: str
    # The title of the vertical axis.
    y: str = ""
    # The title of the horizontal axis.
    x: str = ""
    # A remark on how to read it.
    note: str = ""
    # Half the page's width, unless wide.
    wide: bool = False
    # In pixels.
    height: int = 300
    # Charts of one group zoom together.
    group: str = ""
    # Further settings of plotly's layout.
    layout: dict[str, Any] = field(default_factory=dict)
    # The series added so far.
    traces: list[dict[str, Any]] = field(default_factory=list)

    def line(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        color: str = "",
        *,
        step: bool = False,
        dash: str = "solid",
        width: float = 1.7,
        **more: Any,
    ) -> Self:
        """With `step`, each value holds until the next x. NaN leaves a gap."""
        style = {"color": color or self._next_color(), "width": width, "dash": dash, "shape": _shape(step)}
        mode = "lines" if np.size(y) > 1 else "markers"
        return self.add(**{"name": name, **_xy(x, y), "mode": mode, "line": style, **more})

    def band(
        self, name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, color: str = BLUE, *, step: bool = False
    ) -> Self:
        """Shades from `low` to `high`, which must have no NaN. It hides with a line whose legendgroup is `name`."""
        edge = {"mode": "lines", "line": {"width": 0, "shape": _shape(step), "color": color}, "legendgroup": name}
        self.add(name=f"{name}, low", **_xy(x, low), **edge, showlegend=False)
        shade = {"fill": "tonexty", "fillcolor": faded(color, 0.18)}
        return self.add(name=f"{name}, high", **_xy(x, high), **edge, **shade, showlegend=False)

    def area(self, name: str, x: ArrayLike, y: ArrayLike, color: str = "", *, step: bool = False, **more: Any) -> Self:
        """Stacked on the areas before it."""
        color = color or self._next_color()
        style = {"line": {"width": 0, "color": color, "shape": _shape(step)}, "fillcolor": faded(color, 0.85)}
        return self.add(**{"name": name, **_xy(x, y), "mode": "lines", "stackgroup": "areas", **style, **more})

    def points(self, name: str, x: ArrayLike, y: ArrayLike, color: str = "", *, size: float = 6, **more: Any) -> Self:
        marker = {"color": color or self._next_color(), "size": size}
        return self.add(**{"name": name, **_xy(x, y), "mode": "markers", "marker": marker, **more})

    def bars(
        self,
        name: str,
        labels: ArrayLike,
        values: ArrayLike,
        color: str = "",
        *,
        horizontal: bool = False,
        stacked: bool = False,
        **more: Any,
    ) -> Self:
        self.layout.setdefault("barmode", "relative" if stacked else "group")
        labels = np.asarray(labels)
        along, across = ("y", "x") if horizontal else ("x", "y")
        if labels.dtype.kind == "U":
            self.layout.setdefault(f"{along}axis", {}).setdefault("type", "category")
        if horizontal:
            self.layout.setdefault("yaxis", {}).setdefault("autorange", "reversed")
            self.layout.setdefault("hovermode", "y unified")
        place = {along: labels, across: np.asarray(values, float), "orientation": "h" if horizontal else "v"}
        return self.add(
            **{"type": "bar", "name": name, **place, "marker": {"color": color or self._next_color()}} | more
        )

    def add(self, **trace: Any) -> Self:
        """Any plotly trace that needs neither WebGL nor map tiles. Its text is shown as it is."""
        self.traces.append(trace)
        return self

    def figure(self) -> dict[str, Any]:
        layout = dict(self.layout)
        for axis, title in (("xaxis", self.x), ("yaxis", self.y)):
            layout[axis] = {"title": {"text": title}, **layout.get(axis, {})}
        if any(_is_time(trace.get("x")) or "x0" in trace for trace in self.traces):
            layout["xaxis"].setdefault("type", "date")
        return _encode({"data": self.traces, "layout": layout})

    def _next_color(self) -> str:
        return PALETTE[sum(trace.get("showlegend", True) for trace in self.traces) % len(PALETTE)]


def _shape(step: bool) -> str:
    return "hv" if step else "linear"


def _is_time(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "M"


def _xy(x: ArrayLike, y: ArrayLike) -> dict[str, Any]:
    """Evenly spaced times travel as a start and a step."""
    x, y = np.asarray(x), np.asarray(y, float)
    if x.dtype == object and len(x):
        x = x.astype("datetime64[s]")
    if _is_time(x) and len(x) > 2 and len(steps := np.unique(np.diff(x.astype("datetime64[ms]")))) == 1:
        return {"x0": str(x[0].astype("datetime64[s]")), "dx": int(steps[0].astype(np.int64)), "y": y}
    return {"x": x, "y": y}


def _encode(value: Any) -> Any:
    """Numbers are packed, and text is escaped, since plotly would read tags and links in it."""
    if isinstance(value, dict):
        return {key: item if key in TEMPLATES else _encode(item) for key, item in value.items()}
    if isinstance(value, str):
        return html.escape(value, quote=False).replace("\n", "<br>")
    if _is_time(value):
        return np.datetime_as_string(value.astype("datetime64[s]")).tolist()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim == 1:
        # Single precision holds cents up to about $100,000.
        kind = "f8" if (abs(value) > 1e5).any() else "f4"
        return {"dtype": kind, "bdata": base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()}
    if isinstance(value, np.ndarray | np.generic):
        return _encode(value.tolist())
    return [_encode(item) for item in value] if isinstance(value, list | tuple) else value
