"""Where the tracker gains and where it does not: its regret as a share of the best tuned peer's."""

import numpy as np
from matplotlib.axes import Axes

import style
from driftopt.arrays import Array
from files import Row, column, matching, read_csv, run
from spread import grouped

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
_WIDEST = 100  # shares beyond this factor, as of a peer that diverged, are drawn at it


def main(pdf: str, png: str, plants: str, trials: str) -> None:
    figure, panels = style.panels(1, 2, 2.1, sharex=True)
    family = read_csv(trials)
    on_plants = matching(read_csv(plants), method="tracker", peer="best")
    for axes, (measures, title) in zip(panels, _PANELS.items()):
        labels: list[str] = []
        for drift, label in _DRIFTS.items():
            if rows := matching(family, measures=measures, drift=drift):
                _family(axes, len(labels), rows)
                labels.append(label)
        axes.axhline(len(labels) - 0.5, color="0.85", lw=0.6)
        cases = grouped(matching(on_plants, measures=measures), "title", "delay")
        for (plant, delay), rows in cases.items():
            _plant(axes, len(labels), rows)
            labels.append(plant.removeprefix("wind farm, ") + ", delayed" * bool(delay))
        axes.axvline(1, color=style.GREY, lw=0.8)
        axes.text(0.9, -0.9, "← better", ha="right", va="center", color=style.GREY)
        axes.text(1.1, -0.9, "worse →", va="center", color=style.GREY)
        axes.set_yticks(range(len(labels)), labels)
        axes.set(title=title, xlabel="regret ÷ the best peer's", ylim=(len(labels) - 0.4, -1.4))
        axes.tick_params("y", length=0)
    style.round_powers(panels[0], "x")
    panels[0].xaxis.set_major_formatter("{x:g}")
    style.legend(figure, 4)
    style.save(figure, pdf, png)


def _family(axes: Axes, place: int, rows: list[Row]) -> None:
    shares = _shown(matching(rows, tuning="transferred"), "regret_share")
    heights = place + np.linspace(-0.22, 0.22, len(shares))
    axes.plot(shares, heights, "o", color=_COLOUR, alpha=0.45, mew=0, label="one run")
    _medians(axes, place, rows)


def _plant(axes: Axes, place: int, rows: list[Row]) -> None:
    transferred = matching(rows, tuning="transferred")
    ends = [_shown(transferred, f"regret_share_{end}").item() for end in ("least", "most")]
    axes.plot(ends, [place, place], color=_COLOUR, label="range of the runs")
    _medians(axes, place, rows)


def _medians(axes: Axes, place: int, rows: list[Row]) -> None:
    for tuning, fill in (("transferred", _COLOUR), ("hindsight", "none")):
        median = np.median(_shown(matching(rows, tuning=tuning), "regret_share"))
        axes.plot(median, place, "D", mfc=fill, mec="black", ms=5.5, label=f"median, {tuning}")


def _shown(rows: list[Row], name: str) -> Array:
    return np.clip(column(rows, name, empty=np.inf), 1 / _WIDEST, _WIDEST)


if __name__ == "__main__":
    run(main)
