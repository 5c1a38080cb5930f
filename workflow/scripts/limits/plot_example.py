"""The manual's example of a measured limit: the asks, and the output beside its bound."""

import numpy as np

import style
from driftopt import Cost, Tracker
from driftopt.arrays import Array
from files import run


def example() -> tuple[Array, Array, Array]:
    """The optimum without the limit, the asks and the heat, at each step."""
    rng, log = np.random.default_rng(0), []
    tracker = Tracker(Cost.quadratic(2), x0=[0, 0], output_bounds={"heat": (None, 60)})
    for step in range(300):
        x, wanted = tracker.ask(), 1 + np.sin(0.04 * step + np.array([0, 1]))
        heat = 40 + 8 * x[0] + 3 * x[1] ** 2 + 0.01 * step  # hidden from the tracker
        tracker.tell(x - wanted + rng.normal(0, 0.01, 2), outputs={"heat": rng.normal(heat, 0.1)})
        log.append((wanted, x, heat))
    wanted, asks, heats = map(np.array, zip(*log))
    return wanted, asks, heats


def main(pdf: str, png: str) -> None:
    wanted, asks, heats = example()
    figure, panels = style.panels(1, 3, 1.9, sharex=True)
    for j, axes in enumerate(panels[:2]):
        axes.plot(wanted[:, j], **style.line("optimum") | {"label": "optimum without the limit"})
        axes.plot(asks[:, j], **style.line("tracker"))
        axes.set(title=f"x{j + 1}", xlabel="step")
    panels[2].axhline(60, color=style.RED, lw=1, label="limit")
    panels[2].plot(heats, **style.line("tracker"))
    panels[2].set(title="heat", xlabel="step")
    style.legend(figure)
    style.save(figure, pdf, png)


if __name__ == "__main__":
    run(main)
