"""Charts on one shared time axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from host_tools.report.thinning import Floats, changing_rows, envelope, extreme_rows, interval_means

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY = "#1f2933", "#8a949e"
_PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK, GREY)

POINTS_PER_LINE = 8000
_POINTS_PER_FAMILY = 64_000
_MOST_IN_LEGEND = 16
_HEAT_MAP_COLUMNS = 600
_TIME_UNITS = (("days", 86400.0, 4), ("h", 3600.0, 2), ("min", 60.0, 5))  # name, seconds, fewest shown


class TimeAxis:
    """A log's times, in the unit that suits its length."""

    def __init__(self, time_s: Floats) -> None:
        span_s = time_s[-1] - time_s[0]
        fitting = [(name, seconds) for name, seconds, fewest in _TIME_UNITS if span_s >= fewest * seconds]
        self.unit, self.unit_s = fitting[0] if fitting else ("s", 1.0)
        self.values = time_s / self.unit_s
        self.range = (float(self.values[0]), float(self.values[0] + (span_s or 1.0) / self.unit_s))


class Chart:
    """One figure. Each method adds thinned traces; series that are wholly unknown are left out."""

    def __init__(self, time: TimeAxis, y_title: str, height: int = 260, **y_axis: Any) -> None:
        self._time = time
        grid = {"gridcolor": "#e9ecef", "zerolinecolor": "#cbd2d9", "exponentformat": "power"}
        x_range = {"minallowed": time.range[0], "maxallowed": time.range[1], "range": time.range}
        self.figure = go.Figure(
            layout={
                "template": "none",
                "height": height,
                "margin": {"l": 90, "r": 180, "t": 24, "b": 40},
                "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
                "xaxis": {"title": {"text": f"Time ({time.unit})", "standoff": 6}, **x_range, **grid},
                "yaxis": {"title": {"text": y_title}, **grid, **y_axis},
                "legend": {"font": {"size": 11}, "tracegroupgap": 0, "traceorder": "normal"},
                "showlegend": True,
                "hovermode": "closest",
                "meta": {"zoom_group": "time"},
            }
        )

    def line(
        self, name: str, values: Floats, color: str, points: int = POINTS_PER_LINE, **style: Any
    ) -> None:
        if np.isnan(values).all():
            return
        rows = extreme_rows(values, points)
        if len(rows) < len(values) and len(changes := changing_rows(values)) <= points:
            rows = changes
        # A value with no known neighbour is no part of any line.
        known = ~np.isnan(values[rows])
        sparse = 2 * np.sum(known[1:] & known[:-1]) < np.sum(known)
        if sparse:
            rows = rows[known]
        self.figure.add_scatter(
            x=self._time.values[rows],
            y=values[rows].astype(np.float32),
            name=name,
            mode="markers" if sparse else "lines",
            marker={"size": 4, "color": color},
            line={"color": color, "width": 1.3, **style.pop("line", {})},
            hovertemplate=f"%{{y:.5~g}} at %{{x:.6~g}} {self._time.unit}",
            **style,
        )

    def family(self, series: Sequence[tuple[str, Floats]], dotted: bool = False) -> None:
        """One line per cell or sensor. Too many for a legend, they shade from the first to the last."""
        count = len(series)
        colors = _PALETTE if count <= len(_PALETTE) else sample_colorscale("Turbo", count, 0.05, 0.95)
        points = min(POINTS_PER_LINE, _POINTS_PER_FAMILY // max(count, 1))
        crowded = count > _MOST_IN_LEGEND
        for index, (name, values) in enumerate(series):
            listed = not crowded or index % -(-count // 8) == 0 or index == count - 1
            line = {"width": 0.8 if crowded else 1.2, "dash": "dot" if dotted else "solid"}
            style = {"line": line, "legendgroup": name, "showlegend": listed and not dotted}
            self.line(name, values, colors[index], points, **style)

    def band(self, name: str, low: Floats, high: Floats, fill: str) -> None:
        known = ~np.isnan(low + high)
        if not known.any():
            return
        time, low, high = envelope(self._time.values[known], low[known], high[known], POINTS_PER_LINE // 2)
        self.figure.add_scatter(
            x=np.concatenate([time, time[::-1]]),
            y=np.concatenate([high, low[::-1]]).astype(np.float32),
            name=name,
            mode="none",
            fill="toself",
            fillcolor=fill,
            hoverinfo="skip",
        )

    def heat_map(self, series: Sequence[tuple[str, Floats]]) -> None:
        """One row per series of shares from 0 to 1, as the mean over each stretch of time."""
        edges = np.linspace(*self._time.range, _HEAT_MAP_COLUMNS + 1)
        shares = np.array([interval_means(self._time.values, values, edges) for _, values in series])
        self.figure.add_heatmap(
            x=edges,
            y=np.arange(1, len(series) + 1),
            z=(100 * shares).astype(np.float32),
            zmin=0,
            zmax=100,
            ygap=1 if len(series) <= _MOST_IN_LEGEND else 0,
            colorscale=[[0, "#f5f7fa"], [0.02, "#fde8c4"], [0.5, ORANGE], [1, "#8c3b00"]],
            colorbar={"thickness": 12, "ticksuffix": " %", "outlinewidth": 0},
            hovertemplate=f"cell %{{y}}: %{{z:.0f}} % at %{{x:.5~g}} {self._time.unit}<extra></extra>",
        )
        self.figure.update_yaxes(dtick=-(-len(series) // _MOST_IN_LEGEND), showgrid=False, zeroline=False)

    def states(self, series: Sequence[tuple[str, Floats]]) -> None:
        """On-or-off signals, one above the other, as a logic analyser draws them."""
        for index, (name, values) in enumerate(series):
            line = {"shape": "vh", "width": 1.6}
            self.line(name, values - 2 * index, _PALETTE[index], line=line, hoverinfo="skip")
        self.figure.update_traces(hovertemplate=None)
        levels = [level - 2 * index for index in range(len(series)) for level in (0, 1)]
        self.figure.update_yaxes(
            tickvals=levels,
            ticktext=["off", "on"] * len(series),
            range=[min(levels) - 0.4, 1.4],
            fixedrange=True,
            zeroline=False,
        )
