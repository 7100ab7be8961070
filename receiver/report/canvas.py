"""Matplotlib figures as pictures inside the page, each drawn once for a laptop and once for a phone."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from positioning.arrays import Floats, Ints
from positioning.timescale import SECOND_NS, spell_time
from receiver.report.markup import Html, card, printable, swatch, tag, void
from receiver.report.shrink import shrink_svg

INK, MUTED, FAINT, GRID = "#1c2430", "#5b6675", "#a9b1bc", "#e6e9ee"
BLUE, ORANGE, RED = "#1f66c2", "#d9730d", "#c62f3b"
# Paul Tol's muted and vibrant hues, which stay apart for colour-blind readers.
PALETTE = ("#0077bb", "#ee7733", "#009988", "#cc3311", "#aa4499", "#999933", "#33bbee", "#882255", "#117733", "#332288")
RECEIVER_COLOURS = {"rover": BLUE, "base": ORANGE}

# In CSS pixels. The breakpoint is also in style.css.
WIDE_PX, HALF_PX, PHONE_PX, BREAKPOINT_PX = 1_060, 502, 350, 900
LEFT_PX, RIGHT_PX, TOP_PX, BOTTOM_PX, BETWEEN_PX = 56, 14, 8, 42, 14
PIXELS_PER_TIME_TICK = 85
TIME_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 7_200, 10_800, 21_600, 43_200, 86_400)
MOST_LINE_POINTS = 1_000  # about one for each pixel
GAP_STEPS = 10  # a line breaks at a silence so many times its usual step

STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "leofix",  # the same run gives the same bytes
    "text.parse_math": False,  # a name may hold dollar signs
    "font.sans-serif": ["Segoe UI", "Roboto", "Helvetica Neue", "Arial", "DejaVu Sans"],
    "font.size": 12,
    "text.color": INK,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "lines.linewidth": 1.6,
    **{f"{axis}tick.color": FAINT for axis in "xy"},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
    **{f"{axis}tick.labelsize": 11 for axis in "xy"},
}


@dataclass(frozen=True, kw_only=True)
class Plot:
    title: str
    draw: Callable[..., None]  # takes one Axes for each panel
    caption: str = ""
    legend: Sequence[tuple[str, str]] = ()  # colours and their meanings
    wide: bool = False  # takes the page's whole width
    panels: int = 1  # stacked, on one x axis
    height_px: int = 280
    polar: bool = False

    def picture(self) -> Html:
        laptop = _data_address(self, WIDE_PX if self.wide else HALF_PX)
        legend = (tag("li", swatch(colour), meaning) for colour, meaning in self.legend)
        return tag(
            "figure",
            tag("ul", *legend, class_="legend") if self.legend else "",
            tag(
                "picture",
                void("source", media=f"(min-width: {BREAKPOINT_PX}px)", srcset=laptop),
                void("img", src=_data_address(self, PHONE_PX), alt=printable(self.title)),
            ),
            tag("figcaption", self.caption) if self.caption else "",
        )

    def card(self, *more: str) -> Html:
        return card(self.title, self.picture(), *more, wide=self.wide)


def _data_address(plot: Plot, width_px: int) -> str:
    drawn = io.StringIO()
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # the browser does
        figure = Figure(figsize=(width_px / 72, plot.height_px / 72), dpi=72)  # a point to a pixel
        plot.draw(*_panels(figure, plot, width_px))
        figure.savefig(drawn, format="svg", dpi=108, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(shrink_svg(drawn.getvalue()).encode()).decode()


def _panels(figure: Figure, plot: Plot, width_px: int) -> list[Axes]:
    """With fixed margins, so that plots line up down the page and need drawing only once."""
    if plot.polar:
        return [figure.add_axes((0.08, 0.08, 0.84, 0.84), polar=True)]
    panel_px = (plot.height_px - TOP_PX - BOTTOM_PX - BETWEEN_PX * (plot.panels - 1)) / plot.panels
    margins = {
        "left": LEFT_PX / width_px,
        "right": 1 - RIGHT_PX / width_px,
        "top": 1 - TOP_PX / plot.height_px,
        "bottom": BOTTOM_PX / plot.height_px,
        "hspace": BETWEEN_PX / panel_px,
    }
    panels = list(figure.subplots(plot.panels, sharex=True, squeeze=False, gridspec_kw=margins)[:, 0])
    for axes in panels:
        axes.locator_params(axis="y", nbins=max(int(panel_px // 40), 3), steps=[1, 2, 5, 10])
        axes.yaxis.set_label_coords(-(LEFT_PX - 15) / axes.bbox.width, 0.5)
    return panels


def seconds(time_ns: Ints | int) -> Floats:
    """The x of a time axis."""
    return np.asarray(time_ns) / SECOND_NS


def time_axis(axes: Axes, first_ns: int, last_ns: int) -> None:
    first_s, last_s = float(seconds(first_ns)), float(seconds(max(last_ns, first_ns + SECOND_NS)))
    least_s = (last_s - first_s) * PIXELS_PER_TIME_TICK / max(axes.bbox.width, 5 * PIXELS_PER_TIME_TICK)
    step_s = next((step for step in TIME_STEPS_S if step >= least_s), 86_400 * np.ceil(least_s / 86_400))
    shown = slice(11, 19) if step_s < 60 else slice(11, 16) if step_s < 86_400 else slice(5, 10)
    axes.set_xlim(first_s, last_s)
    axes.xaxis.set_major_locator(MultipleLocator(step_s))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: spell_time(round(time_s) * SECOND_NS)[shown]))
    axes.set_xlabel(f"UTC, from {spell_time(first_ns)[:10]}")


def spread(rows: int, most: int) -> Ints:
    """At most so many row numbers, evenly spaced, with the first and the last."""
    return np.linspace(0, rows - 1, min(rows, most)).round().astype(np.int64)


def thin_line(time_ns: Ints, values: Floats) -> tuple[Floats, Floats]:
    """A line light enough to draw, which keeps its peaks, and breaks where the data do."""
    time_s, step_ns = seconds(time_ns), np.diff(time_ns)
    gap_after = np.flatnonzero(step_ns > GAP_STEPS * np.median(step_ns)) if len(step_ns) else step_ns
    gap_after = gap_after[np.argsort(-step_ns[gap_after])[: MOST_LINE_POINTS // 4]]
    rows = np.arange(len(values))
    if len(values) > MOST_LINE_POINTS:
        peaks = [
            part[[values[part].argmin(), values[part].argmax()]] for part in np.array_split(rows, MOST_LINE_POINTS // 2)
        ]
        rows = np.unique(np.concatenate([*peaks, rows[[0, -1]], gap_after, gap_after + 1]))
    breaks = np.searchsorted(rows, gap_after) + 1
    return np.insert(time_s[rows], breaks, np.nan), np.insert(values[rows].astype(float), breaks, np.nan)


def length_unit(size_m: float) -> tuple[str, float]:
    """The unit that keeps an axis's numbers short, and its length in metres."""
    return ("m", 1.0) if size_m < 2_000 else ("km", 1e3)


def label_points(
    axes: Axes, labels: Sequence[tuple[str, str, Sequence[tuple[float, float]]]], lift_px: int = 7
) -> None:
    """Write each text, in its colour, at the first of its places where it fits. Set the limits first."""
    taken: list[tuple[float, float, float]] = []
    frame, height_px = axes.bbox, 17
    for text, colour, places in labels:
        half_px = 3.6 * len(text) + 4
        for place in places:
            x, y = axes.transData.transform(place)
            inside = frame.x0 + half_px < x < frame.x1 - half_px and frame.y0 < y < frame.y1 - height_px - 4
            if inside and all(abs(x - x2) > half_px + half2 or abs(y - y2) > height_px for x2, y2, half2 in taken):
                taken.append((x, y, half_px))
                box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour, "linewidth": 0.8}
                axes.annotate(text, place, (0, lift_px), textcoords="offset points", ha="center", size=10, bbox=box)
                break
