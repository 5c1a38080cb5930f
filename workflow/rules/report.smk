GENERATED_TABLES = [
    *rules.tabulate_experiments.output,
    *rules.tabulate_sweeps.output,
    *rules.tabulate_comparison.output,
]


rule verify:
    """Fail, naming the number, if a table differs from paper/expected.yaml."""
    input:
        code=code("verify"),
        expected="paper/expected.yaml",
        tables=[str(table) for table in GENERATED_TABLES],
    output:
        shown("results/_checks/verified.csv", "Report", "checks"),
    log:
        "results/_logs/verify.log",
    threads: 1
    resources:
        mem_mb=600,
        runtime=5,
    params:
        folder=lambda wildcards, input: str(Path(input.tables[0]).parent),
        caption="Each regenerated number beside what was expected of it.",
    shell:
        python("{input.expected:q} {params.folder:q} {output:q}")


rule build_report:
    """The PDF, and a copy of the tables that it was built from."""
    input:
        code=code("build_report"),
        source="paper/report.typ",
        parts=sorted(Path("paper").glob("*.typ")),
        tables=[str(table) for table in GENERATED_TABLES] + sorted(Path("benchmarks").glob("*.csv")),
        figures=[
            *rules.paper_figures.input,
            *rules.experiments.input,
            *rules.sweeps.input,
            *rules.comparison.input,
        ],
        precision=[*rules.plot_precision.output, *rules.plot_precision.input.results],
    output:
        pdf=shown("paper/report.pdf", "Report", "reproduction report"),
        tables=[f"paper/tables/{Path(table).name}" for table in GENERATED_TABLES],
    log:
        "results/_logs/build_report.log",
    threads: 1
    resources:
        mem_mb=600,
        runtime=5,
    params:
        caption="Which of the paper's claims hold, and what our methods add.",
    shell:
        python("{input.source:q} {output.pdf:q} {input.tables:q}")


# The committed table is not an output, or the default target would rerun the long benchmark.
rule publish:
    """Copy a long run's table into benchmarks/."""
    input:
        code=code("publish"),
        table="results/_{target}/{table}.csv",
    output:
        touch("results/_published/{target}/{table}"),
    log:
        "results/_logs/publish/{target}_{table}.log",
    threads: 1
    resources:
        mem_mb=600,
        runtime=5,
    shell:
        python("{input.table:q} benchmarks/{wildcards.table}.csv {wildcards.target}")


rule execute_notebook:
    """Run a notebook."""
    input:
        code=code("execute_notebook"),
        source="notebooks/{notebook}.py",
        library=lambda wildcards: sources(Path(f"notebooks/{wildcards.notebook}.py"))[1:],
        examples=[EXPERIMENTS.get(name, []) for name in EXAMPLES[:2]],
    output:
        "results/_notebooks/{notebook}.ipynb",
    log:
        "results/_logs/notebooks/{notebook}.log",
    threads: 1
    resources:
        mem_mb=600,
        runtime=5,
    shell:
        python("{input.source:q} {output:q}")


rule notebooks:
    """The executed notebooks."""
    input:
        [f"results/_notebooks/{path.stem}.ipynb" for path in sorted(Path("notebooks").glob("*.py"))],
