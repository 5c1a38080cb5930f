# The wind farm and the feeder. Only the two rules that build their models need the extra `plants`.

from importlib.util import find_spec

MODEL_OF = {"wind_measured": "wind_farm", "wind_slow": "wind_farm", "feeder": "feeder"}


def plants_python():
    """The interpreter that has the extra, or None. pandapower cannot share the pinned pandas."""
    made = PROJECT / ".venv-plants/bin/python"
    if "plants_python" in config or made.exists():
        return str(config.get("plants_python", made))
    packages = ("floris", "py_wake", "pandapower", "simbench")
    return sys.executable if all(map(find_spec, packages)) else None


rule build_wind_farm:
    """A table of the farm's power from FLORIS, and measured wind from PyWake."""
    input:
        code=code("plants/wind_farm"),
    output:
        "results/_wind_and_feeder/wind_farm.npz",
    log:
        "results/_logs/wind_and_feeder/wind_farm.log",
    shell:
        python("{output:q}", plants_python())


rule build_feeder:
    """The grid and its profiles, from SimBench."""
    input:
        code=code("plants/feeder"),
    output:
        "results/_wind_and_feeder/feeder.npz",
    log:
        "results/_logs/wind_and_feeder/feeder.log",
    shell:
        python("{output:q}", plants_python())


rule wind_and_feeder_trial:
    """The tracker and its peers on one plant. The runs exchange their peers' settings."""
    input:
        code=code("plants/trial"),
        model=lambda wildcards: f"results/_wind_and_feeder/{MODEL_OF[wildcards.plant]}.npz",
    output:
        scores="results/_wind_and_feeder/{plant}.scores.csv",
        traces="results/_wind_and_feeder/{plant}.traces.csv",
    log:
        "results/_logs/wind_and_feeder/{plant}_trial.log",
    resources:
        runtime=15,
    shell:
        python("{wildcards.plant} {input.model:q} {output:q}")


rule tabulate_wind_and_feeder:
    """The tracker's regret as a share of each peer's."""
    input:
        code=code("plants/tabulate"),
        scores=expand(rules.wind_and_feeder_trial.output.scores, plant=MODEL_OF),
    output:
        "results/_wind_and_feeder/wind_and_feeder.csv",
    log:
        "results/_logs/tabulate_wind_and_feeder.log",
    shell:
        python("{output:q} {input.scores:q}")


rule choose_wind_trace:
    """The run that the manual shows."""
    input:
        code=code("plants/choose_trace"),
        traces="results/_wind_and_feeder/wind_slow.traces.csv",
    output:
        "results/_wind_and_feeder/wind_trace.csv",
    log:
        "results/_logs/choose_wind_trace.log",
    shell:
        python("{output:q} {input.traces:q}")


rule plot_wind:
    """The tracker and the best peer on the wind farm, from the committed trace."""
    input:
        code=code("plants/plot_wind"),
        trace=committed("wind_trace"),
        long_runs=long_runs,
    output:
        figure("tracker_wind", "Our tracker", "wind farm"),
    log:
        "results/_logs/plot_tracker_wind.log",
    params:
        caption="The first turbine's yaw in a slowly veering wind, and the energy lost so far.",
    shell:
        python("{input.trace:q} {output:q}")


rule wind_and_feeder:
    """Five seeds of each, with and without a delay. It rewrites two tables in benchmarks/."""
    input:
        "results/_published/wind_and_feeder/wind_and_feeder",
        "results/_published/wind_and_feeder/wind_trace",


DEFAULT_TARGETS += rules.plot_wind.output
if plants_python():
    LONG_TARGETS += rules.wind_and_feeder.input
else:
    LEFT_OUT.append("wind_and_feeder, whose packages are missing. `make plants` installs them")
