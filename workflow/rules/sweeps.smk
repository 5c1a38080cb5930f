from sweeps.tabulate_limits import SWEEPS

LARGE_SWEEP_SEEDS, LARGE_SWEEP_JOBS = config.get("sweep_seeds", 30), 3
RANDOM_TABLES = ["random_problems", "random_failures"]


def random_batches(count, first=0):
    return expand("results/_random/{batch}.csv", batch=range(first, first + count))


use rule sweep as large_sweep with:
    output:
        "results/_large_sweeps/{name}/{batch}.csv",
    log:
        "results/_logs/{name}/large_sweep_{batch}.log",
    resources:
        runtime=30,
    params:
        jobs=LARGE_SWEEP_JOBS,
        seeds=LARGE_SWEEP_SEEDS,


rule tabulate_limits:
    """Our estimator's sweeps, which are experiment files, beside the Cramér-Rao bounds."""
    input:
        code=code("sweeps/tabulate_limits"),
        runs=[file for name in SWEEPS if name in STUDIES for file in sweep_jobs(name)],
    output:
        shown(f"{TABLES}/sweeps.csv", "Tables", "sweeps"),
    log:
        "results/_logs/tabulate_limits.log",
    params:
        caption="Our estimator over many seeds. The PDF explains the columns.",
    shell:
        python("{output:q} {input.runs:q}")


use rule tabulate_limits as tabulate_large_limits with:
    input:
        code=code("sweeps/tabulate_limits"),
        runs=expand(rules.large_sweep.output, name=SWEEPS, batch=range(LARGE_SWEEP_JOBS)),
    output:
        "results/_large_sweeps/sweeps.csv",
    log:
        "results/_logs/tabulate_large_limits.log",


rule random_trials:
    """Twenty random problems."""
    input:
        code=code("sweeps/random_trials"),
    output:
        "results/_random/{batch}.csv",
    log:
        "results/_logs/random/{batch}.log",
    resources:
        runtime=10,
    shell:
        python("{wildcards.batch} {output:q}")


rule tabulate_sweeps:
    """Rates over 20 problems."""
    input:
        code=code("sweeps/tabulate_sweeps"),
        batches=random_batches(1),
    output:
        [shown(f"{TABLES}/{table}.csv", "Tables", table) for table in RANDOM_TABLES],
    log:
        "results/_logs/tabulate_sweeps.log",
    params:
        folder=output_folder,
        caption="Our estimator on random problems. The PDF explains the columns.",
    shell:
        python("{params.folder:q} {input.batches:q}")


use rule tabulate_sweeps as tabulate_large_sweeps with:
    input:
        code=code("sweeps/tabulate_sweeps"),
        batches=random_batches(10, first=100),
    output:
        expand("results/_large_sweeps/{table}.csv", table=RANDOM_TABLES),
    log:
        "results/_logs/tabulate_large_sweeps.log",


rule plot_noise:
    """Our estimator against the noise, from the committed table."""
    input:
        code=code("sweeps/plot_noise"),
        table=committed("sweeps"),
        long_runs=long_runs,
    output:
        figure("modal_noise", "Our estimator", "noise"),
    log:
        "results/_logs/plot_modal_noise.log",
    params:
        caption="RMS tracking error against noise, with the Cramér-Rao limits.",
    shell:
        python("{input.table:q} {output:q}")


rule sweeps:
    """A few seeds, and 20 random problems."""
    input:
        rules.tabulate_limits.output,
        rules.tabulate_sweeps.output,
        rules.plot_noise.output,


rule large_sweeps:
    """30 seeds and 200 other problems. It rewrites their tables in benchmarks/."""
    input:
        expand("results/_published/large_sweeps/{table}", table=["sweeps", *RANDOM_TABLES]),


DEFAULT_TARGETS += rules.plot_noise.output
LONG_TARGETS += rules.large_sweeps.input
