from benchmarks import BENCHMARKS

COMPARISON_TABLES = ["comparison", "headlines", "methods"]


def compared(form):
    return [f"results/_comparison/{form}/{problem}.scores.csv" for problem in BENCHMARKS]


rule compare:
    """Every method on one benchmark, in the form short, full or seeds."""
    input:
        code=code("comparison/compare"),
        example=EXPERIMENTS.get("quadratic", []),
    output:
        "results/_comparison/{form}/{problem}.scores.csv",
    log:
        "results/_logs/comparison/{form}_{problem}.log",
    resources:
        mem_mb=1500,
        runtime=10,
    shell:
        python("{wildcards.problem} {wildcards.form} {output:q}")


rule tabulate_comparison:
    """The scores of the short form, and what each method is told."""
    input:
        code=code("comparison/tabulate_comparison"),
        scores=compared("short"),
    output:
        [shown(f"{TABLES}/{table}.csv", "Tables", table) for table in COMPARISON_TABLES],
    log:
        "results/_logs/tabulate_comparison.log",
    params:
        caption="Our tracker and its peers. docs/benchmarks.md explains the columns.",
    shell:
        python("{output:q} {input.scores:q}")


use rule tabulate_comparison as tabulate_full_comparison with:
    input:
        code=code("comparison/tabulate_comparison"),
        scores=compared("full"),
    output:
        expand("results/_full_comparison/{table}.csv", table=COMPARISON_TABLES),
    log:
        "results/_logs/tabulate_full_comparison.log",


use rule tabulate_comparison as tabulate_comparison_seeds with:
    input:
        code=code("comparison/tabulate_comparison"),
        scores=compared("seeds"),
    output:
        expand(
            "results/_comparison_seeds/{table}.csv",
            table=["comparison_seeds", "headlines", "methods"],
        ),
    log:
        "results/_logs/tabulate_comparison_seeds.log",


rule measure_speed:
    """It takes every core, so that no other job disturbs it."""
    input:
        code=code("comparison/timings"),
    output:
        "results/_timings/timings.csv",
    log:
        "results/_logs/timings.log",
    threads: every_core
    resources:
        mem_mb=1500,
        runtime=15,
    shell:
        python("{output:q}")


rule comparison:
    """The benchmarks for 1,000 steps and one seed."""
    input:
        rules.tabulate_comparison.output,


rule comparison_seeds:
    """Five seeds, and tvopt at 20 + 20 steps too. It rewrites two tables in benchmarks/."""
    input:
        "results/_published/comparison_seeds/comparison_seeds",
        "results/_published/comparison_seeds/headlines",


rule full_comparison:
    """5,000 steps. It rewrites benchmarks/comparison.csv."""
    input:
        "results/_published/full_comparison/comparison",


rule timings:
    """All timings. It rewrites benchmarks/timings.csv."""
    input:
        "results/_published/timings/timings",


LONG_TARGETS += [*rules.comparison_seeds.input, *rules.full_comparison.input, *rules.timings.input]
