"""Our estimator beside the paper's method and the Cramér-Rao bound, against the noise."""

import style
from files import column, matching, read_csv, run

_LIMITS = {"modal": "cramer_rao", "dense": "cramer_rao_dense"}


def main(table: str, pdf: str, png: str) -> None:
    """The RMS over seeds, which is what the bounds are on, with the quartiles shaded."""
    figure, (axes,) = style.panels(1, 1, 1.7)
    for method, marker in (("paper", "o"), ("dense", "^"), ("modal", "s")):
        rows = matching(read_csv(table), sweep="noise", method=method)
        noise, line = column(rows, "noise"), style.line(method)
        axes.plot(noise, column(rows, "rms"), marker=marker, **line)
        low, high = (column(rows, f"{side}_quartile") for side in ("lower", "upper"))
        axes.fill_between(noise, low, high, color=line["color"], alpha=0.18, lw=0)
        if method in _LIMITS:
            axes.plot(noise, column(rows, "limit"), lw=0.8, **style.line(_LIMITS[method]))
    axes.fill_between([], [], color="0.85", lw=0, label="quartiles over seeds")
    axes.set(xlabel="noise σ", ylabel="RMS tracking error")
    style.round_powers(axes, "x")
    style.round_powers(axes, "y")
    style.legend(figure, 3)
    style.save(figure, pdf, png)


if __name__ == "__main__":
    run(main)
