# How many windows each case of forecasts/signals.py gets.
FORECAST_WINDOWS = {"polar": 3, "walk": 3, "resonance": 3, "smooth": 2}
LONG_FORECAST_WINDOWS = {
    "polar": 16,
    "walk": 20,
    "resonance": 16,
    "smooth": 10,
    "smooth_noisy": 6,
    "values": 8,
    "gaps": 8,
    "uneven": 8,
}


def forecast_windows_of(counts):
    return [f"results/_forecasts/{case}-{count}.csv" for case, count in counts.items()]


rule forecast_windows:
    """Forecasts from windows of one signal."""
    input:
        code=code("forecasts/windows"),
    output:
        "results/_forecasts/{case}-{windows}.csv",
    log:
        "results/_logs/forecasts/{case}-{windows}.log",
    resources:
        runtime=10,
    shell:
        python("{wildcards.case} {wildcards.windows} {output:q}")


rule tabulate_forecasts:
    """Errors as a share of an autoregression's, and the coverage of the intervals."""
    input:
        code=code("forecasts/tabulate_forecasts"),
        windows=forecast_windows_of(FORECAST_WINDOWS),
    output:
        shown(f"{TABLES}/forecasts.csv", "Tables", "forecasts"),
    log:
        "results/_logs/tabulate_forecasts.log",
    params:
        caption="Forecasts of real and random drift, against an autoregression of the optimum.",
    shell:
        python("{output:q} {input.windows:q}")


use rule tabulate_forecasts as tabulate_long_forecasts with:
    input:
        code=code("forecasts/tabulate_forecasts"),
        windows=forecast_windows_of(LONG_FORECAST_WINDOWS),
    output:
        "results/_long_forecasts/forecasts.csv",
    log:
        "results/_logs/tabulate_long_forecasts.log",


rule forecasts:
    """A few windows of four signals."""
    input:
        rules.tabulate_forecasts.output,


rule long_forecasts:
    """More windows, and values, gaps and uneven times. It rewrites benchmarks/forecasts.csv."""
    input:
        "results/_published/long_forecasts/forecasts",


LONG_TARGETS += rules.long_forecasts.input
