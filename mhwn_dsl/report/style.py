"""The look that the figures share with the page. The colours stay apart for colour-blind readers."""

import math
from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mhwn_dsl.network.units import decibels
from mhwn_dsl.report.saving import Picture

INK = "#1c2530"
MUTED = "#64707d"
FAINT = "#dde2e8"
ROUTE = "#51657d"
SEND = "#e8710a"
LISTEN = "#1a73c8"
FAULT = "#c5221f"
SOURCE = "#0f9d76"
WIRED = "#b79ce0"
LEAST_MARGIN_SHOWN = 0.001  # dB


def canvas(width: float, height: float) -> tuple[Figure, Axes]:
    """Make a figure of this `width` and `height` in inches. It does not use pyplot, so it needs no screen."""
    figure = Picture(figsize=(width, height), layout="constrained")
    axes = figure.subplots()
    style_axes(axes)
    axes.set_axisbelow(True)
    return figure, axes


def style_axes(axes: Axes) -> None:
    """Give the frame, the ticks and the labels of the `axes` the common look."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FAINT)
    axes.tick_params(color=FAINT, labelcolor=INK, labelsize=9)
    for label in (axes.xaxis.label, axes.yaxis.label):
        label.set(color=MUTED, fontsize=9, parse_math=False)


def legend(figure: Figure) -> None:
    figure.legend(loc="outside upper right", ncols=5, frameon=False, fontsize=9, labelcolor=INK, handlelength=1.4)


def short(name: str, most: int = 24) -> str:
    """Cut a `name` to at `most` so many characters. Its end stays, since that is where MAC addresses differ."""
    return name if len(name) <= most else f"{name[: most // 3]}\u2026{name[most // 3 + 1 - most :]}"


def short_names(names: Sequence[str], most: int = 16) -> dict[str, str]:
    """Cut the `names` to at `most` so many characters, at the place that keeps them apart.

    A name that would still look like another stays whole.
    """
    long = [name for name in names if len(name) > most]
    heads = sorted(range(most), key=lambda head: abs(head - most // 2))
    cuts = [[f"{name[:head]}\u2026{name[len(name) + head + 1 - most :]}" for name in long] for head in heads]
    starts = range(1, min(map(len, long), default=0) - most + 2)
    cuts += [[f"\u2026{name[start : start + most - 2]}\u2026" for name in long] for start in starts]
    best = max(cuts, key=lambda cut: len(set(cut)))
    uses = Counter(best)
    return {name: name for name in names} | {name: cut for name, cut in zip(long, best, strict=True) if uses[cut] == 1}


def figure_text(number: float) -> str:
    """Write a `number` with four digits, or with all its digits from 1,000 up."""
    return f"{number:,.10g}" if abs(number) >= 1000 else f"{number:.4g}"


def share_text(share: float) -> str:
    """Write a `share` in percent. Only a share of exactly 0 or 1 reads as 0% or 100%."""
    text = f"{100 * share:.3g}" if share < 10 else f"{100 * share:,.0f}"
    return f"{100 * share:.8g}%" if text == "100" else f"{text}%"


def margin_text(db: float) -> str:
    """Write a margin in `db` with its sign. A small one has more decimals, so that it does not read as 0."""
    if 0 <= db < LEAST_MARGIN_SHOWN:
        return f"<{LEAST_MARGIN_SHOWN} dB"
    decimals = max(1, 1 - math.floor(math.log10(abs(db)))) if math.isfinite(db) else 0
    return _typeset(f"{db:+.{decimals}f} dB")


def power_text(milliwatts: float) -> str:
    """Write a power of so many `milliwatts` in dBm."""
    return _typeset(f"{round(decibels(milliwatts), 2) + 0.0:g} dBm")


def _typeset(text: str) -> str:
    return text.replace("inf", "\u221e").replace("-", "\u2212")
