"""Where the tracker gains and where it does not: its regret as a share of a tuned peer's."""

import numpy as np
from matplotlib.axes import Axes

import style
from files import Row, column, matching, read_csv, run
from spread import geometric_mean, grouped

_DRIFTS = {
    "tones": "two tones",
    "chirp": "chirp",
    "smooth": "smooth noise",
    "resonance": "resonance",
    "walk": "random walk",
    "jumps": "jumps",
}
_PANELS = (
    ("gradient", "gradient_descent", "(a) From gradients"),
    ("value", "extremum_seeking", "(b) From values alone"),
)


def main(pdf: str, png: str, plants: str, trials: str) -> None:
    figure, panels = style.panels(1, 2, 2.4, sharey=True, sharex=True)
    rows, lost = read_csv(trials), grouped(read_csv(plants), "plant", "method")
    for axes, (measures, peer, title) in zip(panels, _PANELS):
        for place, drift in enumerate(_DRIFTS):
            _row(axes, place, matching(rows, measures=measures, peer=peer, drift=drift))
        ours, theirs = (lost[f"solar_{measures}", each][0]["lost"] for each in ("tracker", peer))
        _mean(axes, len(_DRIFTS), ours / theirs)
        axes.axvline(1, **style.line(peer) | {"label": f"{style.name(peer)}, tuned in hindsight"})
        axes.set(title=title, xlabel=f"regret ÷ that of {style.name(peer)}", xscale="log")
    style.round_powers(panels[0], "x")
    low, high = panels[0].get_xlim()
    panels[0].set_yticks(range(len(_DRIFTS) + 1), [*_DRIFTS.values(), "solar panel"])
    panels[0].set(xlim=(min(low, 0.05), max(high, 6)), ylim=(len(_DRIFTS) + 0.5, -1.3))
    for axes in panels:
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params("y", length=0)
        axes.text(0.9, -0.9, "← tracker better", ha="right", va="center", color=style.GREY)
        axes.text(1.1, -0.9, "worse →", va="center", color=style.GREY)
    style.legend(figure, 2)
    style.save(figure, pdf, png)


def _row(axes: Axes, place: int, rows: list[Row]) -> None:
    if not rows:
        axes.text(0.9, place, "not tried", ha="right", va="center", color=style.GREY, size=7)
        return
    shares, colour = column(rows, "regret_share"), style.line("tracker")["color"]
    heights = place + np.linspace(-0.22, 0.22, len(shares))
    label = f"{style.name('tracker')} on one problem"
    axes.plot(shares, heights, "o", color=colour, alpha=0.45, mew=0, label=label)
    _mean(axes, place, geometric_mean(shares))


def _mean(axes: Axes, place: int, share: float) -> None:
    colour = style.line("tracker")["color"]
    axes.plot(
        share,
        place,
        "D",
        color=colour,
        mec="black",
        ms=5.5,
        label="geometric mean, or median of seeds",
    )


if __name__ == "__main__":
    run(main)
