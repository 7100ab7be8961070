"""What the solver left over and what it learnt: residuals, orbit corrections and clocks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from positioning.arrays import Floats, Ints, groups
from positioning.solution import OscillatorTrace, PassReport, Residuals, Solution
from receiver.report import wording
from receiver.report.canvas import (
    BLUE,
    FAINT,
    INK,
    ORANGE,
    RECEIVER_COLOURS,
    Plot,
    length_unit,
    seconds,
    spread,
    thin_line,
    time_axis,
)
from receiver.report.markup import Html, card, facts, folded

MOST_RESIDUALS, MOST_OUTLIERS, MOST_PASSES = 5_000, 150, 400  # drawn in one panel
SHOWN_PERCENTILE = 99.5
UNITS = {"hz": "Hz", "hzps": "Hz/s", "m": "m", "mps": "m/s", "mps2": "m/s²", "s": "s", "ppb": "ppb", "ppbps": "ppb/s"}


def residuals_card(left: Residuals | None, colours: dict[int, str], differenced: bool) -> Html:
    if left is None or not (finite := np.isfinite(left.residual_hz)).any():
        return Html()
    sides = {name: np.flatnonzero(finite & (left.is_base == (name == "base"))) for name in ("rover", "base")}
    sides = {name: rows for name, rows in sides.items() if len(rows)}
    usual_hz = np.abs(left.residual_hz[finite & left.used] if (finite & left.used).any() else left.residual_hz[finite])
    reach_hz = max(1.4 * float(np.percentile(usual_hz, SHOWN_PERCENTILE)), 1e-3)

    def draw(*panels: Axes) -> None:
        for axes, (name, rows) in zip(panels, sides.items(), strict=True):
            _draw_residuals(axes, left, rows, colours, reach_hz)
            axes.set(ylim=(-reach_hz, reach_hz), ylabel=f"{name} (Hz)")
        time_axis(panels[-1], int(left.time_ns.min()), int(left.time_ns.max()))

    caption = f"{'Differenced residuals' if differenced else 'Measured minus fitted Doppler'}, coloured by satellite. "
    caption += "A good fit leaves a level band, with no slopes or bows."
    if left_out := int(np.sum(~left.used)):
        caption += f" Crosses mark rows that were left out ({left_out:,} of {len(left.used):,}), at the edge if beyond."
    if max(map(len, sides.values())) > MOST_RESIDUALS:
        caption += " This is an even sample of the rows."
    height_px = 110 + 120 * len(sides)
    return Plot(title="Residuals", draw=draw, caption=caption, wide=True, panels=len(sides), height_px=height_px).card()


def _draw_residuals(axes: Axes, left: Residuals, rows: Ints, colours: dict[int, str], reach_hz: float) -> None:
    def points(chosen: Ints) -> tuple[Floats, Floats]:
        return seconds(left.time_ns[chosen]), left.residual_hz[chosen].clip(-0.96 * reach_hz, 0.96 * reach_hz)

    good, bad = rows[left.used[rows]], rows[~left.used[rows]]
    good = good[spread(len(good), int(MOST_RESIDUALS * axes.bbox.width / 1_000))]
    shades = np.array([colours.get(satellite, FAINT) for satellite in left.satellite[good].tolist()])
    for same in groups(shades):
        axes.plot(*points(good[same]), "o", color=shades[same[0]], markersize=2.4, markeredgewidth=0, rasterized=True)
    axes.plot(*points(bad[spread(len(bad), MOST_OUTLIERS)]), "x", color=INK, markersize=4, markeredgewidth=0.8)


def orbits_card(passes: Sequence[PassReport], colours: dict[int, str]) -> Html:
    if not (corrected := [report for report in passes if not report.rejected and np.isfinite(report.along_m)]):
        return Html()
    shown = [corrected[k] for k in spread(len(corrected), MOST_PASSES)]
    time_s = seconds(np.array([(report.first_ns + report.last_ns) // 2 for report in shown]))
    along_m, sigma_m, radial_m, cross_m = np.array(
        [(r.along_m, r.along_sigma_m, r.radial_m, r.cross_m) for r in shown]
    ).T
    across = bool(np.isfinite([radial_m, cross_m]).any())
    shades, size = [colours.get(report.satellite, FAINT) for report in shown], 24 if len(shown) < 80 else 7

    def draw(*panels: Axes) -> None:
        unit, unit_m = length_unit(np.abs(along_m).max())
        low, high = (along_m + np.nan_to_num(sigma_m) * [[-1], [1]]) / unit_m
        panels[0].vlines(time_s, low, high, colors=shades, linewidths=1)
        panels[0].scatter(time_s, along_m / unit_m, size, shades, linewidths=0)
        panels[0].set_ylabel(f"along ({unit})")
        if across:
            unit, unit_m = length_unit(np.nanmax(np.abs([radial_m, cross_m])))
            for values_m, colour, marker in ((radial_m, BLUE, "^"), (cross_m, ORANGE, "s")):
                panels[1].plot(time_s, values_m / unit_m, marker, color=colour, markersize=size**0.5, markeredgewidth=0)
            panels[1].set_ylabel(f"across ({unit})")
        time_axis(panels[-1], min(r.first_ns for r in corrected), max(r.last_ns for r in corrected))

    usual = wording.length(float(np.median([abs(report.along_m) for report in corrected])))
    caption = (
        f"Each pass's true place minus the catalogue's. The median along the track is {usual}; bars are one sigma."
    )
    caption += " Below, triangles are radial and squares are cross-track." * across
    return Plot(title="Orbit corrections", draw=draw, caption=caption, panels=1 + across, height_px=320).card()


def clocks_card(solution: Solution, has_base: bool) -> Html:
    offset = wording.quantity(solution.time_offset_s * 1e3, "ms", sigma=solution.time_offset_sigma_s * 1e3, signed=True)
    reference = "the base's" if has_base else "UTC"
    found = facts(
        [
            (f"Rover's clock minus {reference}", offset or "taken as exact"),
            ("Its rate", wording.quantity(solution.time_rate_ppm, "ppm", signed=True)),
        ]
    )
    traces = [trace for trace in solution.oscillators if np.isfinite(trace.offset_hz).any()]
    if not traces:
        return card("Clocks", found, wide=False)

    def draw(axes: Axes) -> None:
        for trace in traces:
            wander_hz = trace.offset_hz - np.nanmedian(trace.offset_hz)
            axes.plot(*thin_line(trace.time_ns, wander_hz), color=RECEIVER_COLOURS[trace.receiver], linewidth=1.3)
        axes.set_ylabel("wander (Hz)")
        time_axis(axes, min(int(t.time_ns[0]) for t in traces), max(int(t.time_ns[-1]) for t in traces))

    several = len({trace.carrier_hz for trace in traces}) > 1
    legend = [(RECEIVER_COLOURS[trace.receiver], _oscillator_name(trace, several)) for trace in traces[:12]]
    caption = "Each receiver's frequency error, about the median above."
    return Plot(title="Clocks", draw=draw, caption=caption, legend=legend, height_px=230).card(found)


def _oscillator_name(trace: OscillatorTrace, with_carrier: bool) -> str:
    offset = f"{wording.number(float(np.nanmedian(trace.offset_hz)) / 1e3, 2, signed=True)} kHz"
    return f"{trace.receiver} {offset}" + f" at {trace.carrier_hz / 1e6:,.7g} MHz" * with_carrier


def noise_card(noise: dict[str, float]) -> Html:
    pairs = []
    for name, level in noise.items():
        stem, _, suffix = name.rpartition("_")
        words, unit = (stem, UNITS[suffix]) if stem and suffix in UNITS else (name, "")
        pairs.append((words.replace("_", " ").capitalize().replace("lnb", "LNB"), f"{level:.3g} {unit}"))
    return card("Noise", folded(f"{len(pairs)} levels learnt from the data", facts(pairs)) if pairs else "")
