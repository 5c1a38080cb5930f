# Regenerate every figure, table and the report, and check them: snakemake --cores all


report: "workflow/captions/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/comparison.smk"
include: "workflow/rules/report.smk"


rule all:
    """The figures, the tables, the notebooks and the report, verified."""
    default_target: True
    input:
        rules.paper_figures.input,
        rules.experiments.input,
        rules.sweeps.input,
        rules.comparison.input,
        rules.plot_precision.input,
        rules.notebooks.input,
        rules.verify.output,
        rules.build_report.output,
