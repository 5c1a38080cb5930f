# Regenerate every figure, table and the report, and check them: snakemake --cores all


report: "workflow/captions/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/experiments.smk"


for topic in sorted(Path(workflow.basedir, "workflow/rules").glob("*.smk")):
    if topic.stem not in ("common", "experiments", "report"):

        include: topic


include: "workflow/rules/report.smk"


rule all:
    """The figures, the tables and the report, verified."""
    default_target: True
    input:
        lambda wildcards: DEFAULT_TARGETS,


rule everything:
    """Every committed number: the default target, the notebooks and the long runs."""
    input:
        lambda wildcards: DEFAULT_TARGETS + LONG_TARGETS,
