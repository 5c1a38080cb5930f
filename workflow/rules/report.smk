from report.committed import keep_committed

# Before any job can overwrite them. It is not in results/, which `make clean` removes.
KEPT_TABLES = Path(".committed")
if workflow.is_main_process:
    keep_committed(PROJECT, KEPT_TABLES)


rule verify:
    """Fail, naming the number, if a table differs from paper/expected.yaml."""
    input:
        code=code("report/verify"),
        expected=source("paper/expected.yaml"),
        tables=lambda wildcards: [*map(str, GENERATED_TABLES), *benchmark_tables()],
    output:
        shown("results/_checks/verified.csv", "Report", "checks"),
    log:
        "results/_logs/verify.log",
    params:
        caption="Each regenerated number beside what was expected of it.",
    shell:
        python("{input.expected:q} {output:q} {input.tables:q}")


rule build_report:
    """The PDF, and the rounded tables that it was built from."""
    input:
        code=code("report/build_report"),
        source=source("paper/report.typ"),
        parts=matching_sources("paper/*.typ") + matching_sources("paper/*.bib"),
        tables=lambda wildcards: [*map(str, GENERATED_TABLES), *benchmark_tables()],
        figures=REPORTED_FIGURES,
        results=list(DEFAULT_TARGETS),
    output:
        pdf=shown("paper/report.pdf", "Report", "reproduction report"),
        tables=[f"paper/tables/{Path(table).name}" for table in GENERATED_TABLES],
    log:
        "results/_logs/build_report.log",
    params:
        caption="Which of the paper's claims hold, and what our methods add.",
    shell:
        python("{input.source:q} {output.pdf:q} {input.tables:q} {input.figures:q}")


# The committed table is not an output, or the default target would rerun the long benchmark.
# In `everything`, rules read output.table in its place.
rule publish:
    """Copy a long run's table into benchmarks/, rounded."""
    input:
        code=code("report/publish"),
        table="results/_{target}/{table}.csv",
    output:
        stamp=touch("results/_published/{target}/{table}"),
        table="results/_published/{target}/benchmarks/{table}.csv",
    log:
        "results/_logs/publish/{target}_{table}.log",
    wildcard_constraints:
        target="[^/]+",
        table="[^/]+",
    shell:
        python(
            "{input.table:q} {wildcards.target} {output.table:q} benchmarks/{wildcards.table}.csv"
        )


rule tabulate_changes:
    """Compare the tables that this target remakes with the committed ones."""
    input:
        code=code("report/changes"),
        expected=source("paper/expected.yaml"),
        committed=sorted(KEPT_TABLES.rglob("*.*")),
        tables=rules.build_report.output.tables,
        long_tables=lambda wildcards: [path for path in benchmark_tables() if "_published/" in path],
    output:
        summary="results/_checks/summary.txt",
        changes=shown("results/_checks/changes.csv", "Report", "changes"),
    log:
        "results/_logs/tabulate_changes.log",
    params:
        kept=str(KEPT_TABLES),
        caption="Each entry that differs from the committed tables, with its likely cause.",
    shell:
        python(
            "{input.expected:q} {params.kept:q} {output:q} {input.tables:q} {input.long_tables:q}"
        )


onsuccess:
    if any(job.rule.name == "tabulate_changes" for job in workflow.dag.jobs):
        print(Path(rules.tabulate_changes.output.summary).read_text(encoding="utf-8"), end="")


rule execute_notebook:
    """Run a notebook."""
    input:
        code=code("report/execute_notebook"),
        source=lambda wildcards: source(f"notebooks/{wildcards.notebook}.py"),
        library=lambda wildcards: sources(Path(f"notebooks/{wildcards.notebook}.py"))[1:],
        examples=[EXPERIMENTS.get(name, []) for name in EXAMPLES[:2]],
    output:
        "results/_notebooks/{notebook}.ipynb",
    log:
        "results/_logs/notebooks/{notebook}.log",
    shell:
        python("{input.source:q} {output:q}")


rule notebooks:
    """The executed notebooks."""
    input:
        [f"results/_notebooks/{path.stem}.ipynb" for path in sorted(PROJECT.glob("notebooks/*.py"))],


LONG_TARGETS += rules.notebooks.input
DEFAULT_TARGETS += [*rules.verify.output, *rules.build_report.output]
DEFAULT_TARGETS += rules.tabulate_changes.output
