# Limits that can only be measured. The feeder's model comes from plants.smk.


rule limits_trial:
    """The tracker and projected gradient descent on the fenced well, or on the feeder."""
    input:
        code=code("limits/trial"),
        model=lambda wildcards: rules.build_feeder.output if wildcards.kind == "feeder" else [],
    output:
        "results/_limits/trials/{kind}.csv",
    log:
        "results/_logs/limits/{kind}.log",
    resources:
        runtime=15,
    shell:
        python("{output:q} {wildcards.kind} {input.model:q}")


rule tabulate_limits_kept:
    """Cost and violation, apart and together."""
    input:
        code=code("limits/tabulate"),
        trials=expand(rules.limits_trial.output, kind=["gradient", "value", "feeder"]),
    output:
        "results/_limits/limits.csv",
    log:
        "results/_logs/tabulate_limits_kept.log",
    shell:
        python("{output:q} {input.trials:q}")


rule plot_limit_example:
    """The manual's example."""
    input:
        code=code("limits/plot_example"),
    output:
        figure("tracker_limit", "Our tracker", "a measured limit"),
    log:
        "results/_logs/plot_tracker_limit.log",
    params:
        caption="The tracker leaves the free optimum whenever that would overheat the rig.",
    shell:
        python("{output:q}")


rule limits:
    """It rewrites benchmarks/limits.csv."""
    input:
        "results/_published/limits/limits",


DEFAULT_TARGETS += rules.plot_limit_example.output
if plants_python():
    LONG_TARGETS += rules.limits.input
else:
    LEFT_OUT.append("limits, whose feeder needs the same packages")
