"""A picture of a logged run: its bounds, above a lane of messages for each agent."""

import io
import math

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coop.protocol.wire.messages import COORDINATOR
from coop.runtime.log.records import Log

# Colours from Okabe and Ito's palette, which stays apart under colour blindness.
_STYLES = {
    "incumbent": ("#D55E00", "o"),
    "partial_solution": ("#009E73", "s"),
    "guide_request": ("#CC79A7", "^"),
    "guiding_solution": ("#CC79A7", "v"),
    "bound": ("#0072B2", "|"),
    "lease": ("#555555", ">"),
    "lease_return": ("#555555", "<"),
    "recall": ("#E69F00", "D"),
    "cuts": ("#56B4E9", "+"),
    "target": ("#E69F00", "_"),
    "stop": ("#000000", "x"),
}
_MARKERS_PER_ROW = 1500  # More would only overlap, and swell the picture.
_LONG_RUN = 30  # times the first message's time, from which the axis is logarithmic


def plot(log: Log, format: str) -> bytes:
    """Draws a run, as "png" or "svg"."""
    agents = list(dict.fromkeys(name for m in log for name in (m.sender, m.receiver)))
    agents = sorted((name for name in agents if name != COORDINATOR), key=_lane_order)
    lanes_height = 0.5 + 0.55 * max(len(agents), 1)
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(9, 3.8 + lanes_height), dpi=110, layout="constrained")
        bounds, lanes = figure.subplots(2, sharex=True, height_ratios=[3, lanes_height])
        _draw_bounds(bounds, log)
        _draw_lanes(lanes, log, agents)
        _scale_time(lanes, log)
        if agents:
            figure.legend(
                *lanes.get_legend_handles_labels(),
                loc="outside lower center",
                ncols=5,
                frameon=False,
            )
        figure.savefig(picture := io.BytesIO(), format=format)
    return picture.getvalue()


def _lane_order(name: str) -> tuple[bool, int, str]:
    return name.startswith("dual-"), len(name), name


def _draw_bounds(axes: Axes, log: Log) -> None:
    samples = [sample for sample in log.samples if math.isfinite(sample.bound)]
    times, bounds = [sample.time for sample in samples], [sample.bound for sample in samples]
    axes.step(times, bounds, where="post", color=_STYLES["bound"][0], label="bound")
    if found := log.improvements:
        colour, objectives = _STYLES["incumbent"][0], [each.objective for each in found]
        moments = [each.time for each in found]
        end = max([*times, *moments])
        axes.step(
            [*moments, end],
            [*objectives, objectives[-1]],
            where="post",
            color=colour,
            label="incumbent",
        )
        axes.plot(moments, objectives, "o", color=colour, markersize=4)
        # The first values are far off, and would flatten the rest.
        gaps = [objectives[-1] - bound for bound in bounds if bound < objectives[-1]]
        if gaps:
            reach = 1.6 * gaps[len(gaps) // 2]
            axes.set_ylim(objectives[-1] - reach, objectives[-1] + 0.6 * reach)
    end_record = log.end
    outcome = f"{end_record.status} after {end_record.time:.3g} s" if end_record else "unfinished"
    axes.set_title(outcome + (f": {found[-1].objective:.12g}" if found else ""), loc="left")
    axes.set_ylabel("cost")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(loc="upper right", frameon=False)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_lanes(axes: Axes, log: Log, agents: list[str]) -> None:
    """Draws what each agent sends above its line, and what it receives, hollow, below."""
    messages = log.messages
    for kind, (colour, marker) in _STYLES.items():
        label = kind.replace("_", " ")
        for lane, agent in enumerate(agents):
            for party, offset in (("sender", -0.18), ("receiver", 0.18)):
                times = [m.time for m in messages if m.type == kind and getattr(m, party) == agent]
                times = times[:: len(times) // _MARKERS_PER_ROW + 1]
                if times:
                    face = colour if party == "sender" else "none"
                    heights = [lane + offset] * len(times)
                    axes.plot(
                        times, heights, marker, color=colour, mfc=face, ms=4.5, mew=0.8, label=label
                    )
                    label = ""
    for lane in range(len(agents)):
        axes.axhline(lane, color="#DDDDDD", linewidth=1, zorder=0)
    axes.set_yticks(range(len(agents)), agents)
    axes.set_ylim(max(len(agents), 1) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.set_xlabel("seconds (sent above each line, received below)")


def _scale_time(axes: Axes, log: Log) -> None:
    """Makes a long run's axis logarithmic, since most of its messages come at the start."""
    times = [message.time for message in log if message.time > 0]
    if times and times[-1] > _LONG_RUN * times[0]:
        axes.set_xscale("log")
        axes.set_xlim(0.8 * times[0], 1.15 * times[-1])
        axes.xaxis.set_major_formatter("{x:g}")
