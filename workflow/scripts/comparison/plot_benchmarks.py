"""Every method's regret and late error on each benchmark, as shares of gradient descent's."""

import numpy as np

import style
from files import column, read_csv, run
from spread import grouped

_PANELS = {
    "regret_share_of_ogd": "(a) Regret of the whole run",
    "share_of_ogd": "(b) Late RMS error, shown down to $10^{-12}$",
}
_ROUNDING = 1e-12
# Methods that are told more than the tracker get open markers.
_TOLD_MORE = {"extrapolation": "^", "taylor": "v", "internal_model": "o"}


def main(table: str, pdf: str, png: str) -> None:
    rows = read_csv(table)
    titles = list(grouped(rows, "title"))
    figure, panels = style.panels(1, 2, 2.9, sharey=True)
    for axes, (name, title) in zip(panels, _PANELS.items()):
        axes.axvline(1, **style.line("gradient_descent"))
        for method, own in grouped(rows, "method").items():
            if method != "gradient_descent":
                look = style.line(method) | {
                    "ls": "",
                    "marker": "D" if method == "tracker" else "s",
                }
                if method in _TOLD_MORE:
                    look |= {"marker": _TOLD_MORE[method], "mfc": "none", "ms": 5.5}
                places = [titles.index(row["title"]) for row in own]
                axes.plot(np.maximum(column(own, name), _ROUNDING), places, **look)
        style.round_powers(axes, "x")
        axes.set(title=title, xlabel="÷ that of gradient descent")
        axes.grid(axis="y", color="0.92")
        axes.tick_params("y", length=0)
    panels[0].set_yticks(range(len(titles)), titles)
    panels[0].invert_yaxis()
    style.legend(figure, 4)
    style.save(figure, pdf, png)


if __name__ == "__main__":
    run(main)
