"""The tracker beside the best peer on the wind farm: one turbine's yaw, and the energy lost."""

from matplotlib.figure import Figure

import style
from files import column, read_csv, run

_STEPS_PER_HOUR = 120  # the measured wind has 20 steps to each ten-minute mean


def main(trace: str, pdf: str, png: str) -> None:
    rows = read_csv(trace)
    methods = {"tracker": "tracker", "peer": rows[0]["peer"]}
    titles = {
        "tracker": "Our tracker, with its default settings",
        "peer": f"The best peer ({style.name(methods['peer'])}), tuned on another run",
    }
    hours = column(rows, "step") / _STEPS_PER_HOUR
    figure = Figure(figsize=(style.WIDTH, 3.1), layout="constrained")
    panels = figure.subplot_mosaic([[role, "lost"] for role in methods], width_ratios=[2, 1])
    for role, method in methods.items():
        axes, colour = panels[role], style.line(method)["color"]
        axes.plot(hours, column(rows, "optimum_x1"), color="black", zorder=3, label="best yaw")
        axes.plot(hours, column(rows, f"{role}_x1"), ".", color=colour, ms=3, label="yaw tried")
        axes.set(title=titles[role], ylabel="first turbine's yaw (°)")
        axes.legend(loc="lower right", ncols=2, borderaxespad=0)
        lost = column(rows, f"{role}_regret") / _STEPS_PER_HOUR
        panels["lost"].plot(hours, lost, color=colour, lw=1.6, label=style.name(method))
    panels["peer"].sharey(panels["tracker"])
    panels["tracker"].tick_params(labelbottom=False)
    panels["peer"].set_xlabel("hours")
    panels["lost"].set(title="Energy lost so far", xlabel="hours", ylabel="MWh", ylim=(0, None))
    panels["lost"].legend(loc="lower right")
    for axes in panels.values():
        axes.set_xlim(hours[0], hours[-1])
    style.save(figure, pdf, png)


if __name__ == "__main__":
    run(main)
