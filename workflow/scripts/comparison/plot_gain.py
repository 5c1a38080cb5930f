"""Where the tracker gains and where it does not: its regret as a share of the best tuned peer's."""

import numpy as np
from matplotlib.axes import Axes

import style
from files import Row, column, matching, read_csv, run
from spread import geometric_mean

_DRIFTS = {
    "tones": "two tones",
    "chirp": "chirp",
    "smooth": "smooth noise",
    "resonance": "resonance",
    "walk": "random walk",
    "jumps": "jumps",
}
_PANELS = {"gradient": "(a) From gradients", "value": "(b) From values alone"}
_COLOUR = style.line("tracker")["color"]


def main(pdf: str, png: str, plants: str, trials: str) -> None:
    figure, panels = style.panels(1, 2, 2.6, sharex=True)
    family = matching(read_csv(trials), peer="best")
    on_plants = matching(read_csv(plants), method="tracker")
    for axes, (measures, title) in zip(panels, _PANELS.items()):
        labels: list[str] = []
        for drift, label in _DRIFTS.items():
            if rows := matching(family, measures=measures, drift=drift):
                _family(axes, len(labels), rows)
                labels.append(label)
        axes.axhline(len(labels) - 0.5, color="0.85", lw=0.6)
        for row in matching(on_plants, measures=measures):
            _plant(axes, len(labels), row)
            labels.append(row["title"] + ", delayed" * bool(row["delay"]))
        axes.axvline(1, color=style.GREY, lw=0.8)
        axes.text(0.9, -0.9, "← better", ha="right", va="center", color=style.GREY)
        axes.text(1.1, -0.9, "worse →", va="center", color=style.GREY)
        axes.set_yticks(range(len(labels)), labels)
        axes.set(title=title, xlabel="regret ÷ the best peer's", ylim=(len(labels) - 0.4, -1.4))
        axes.tick_params("y", length=0)
    style.round_powers(panels[0], "x")
    panels[0].xaxis.set_major_formatter("{x:g}")
    style.legend(figure, 3)
    style.save(figure, pdf, png)


def _family(axes: Axes, place: int, rows: list[Row]) -> None:
    shares = column(rows, "regret_share")
    heights = place + np.linspace(-0.22, 0.22, len(shares))
    axes.plot(shares, heights, "o", color=_COLOUR, alpha=0.45, mew=0, label="one problem")
    look = {"color": _COLOUR, "mec": "black", "ms": 5.5, "label": "geometric mean"}
    axes.plot(geometric_mean(shares), place, "D", **look)


def _plant(axes: Axes, place: int, row: Row) -> None:
    low, middle, high = (row[f"share_of_best_peer{end}"] for end in ("_least", "", "_most"))
    axes.plot([low, high], [place, place], color=_COLOUR)
    look = {"color": _COLOUR, "mec": "black", "ms": 5, "label": "median and range of the seeds"}
    axes.plot(middle, place, "s", **look)


if __name__ == "__main__":
    run(main)
