PAPER_FIGURES = {
    "figure1": (["quadratic"], "Quadratic example: the predicted and the optimal solution."),
    "figure2": (["quadratic", "cubic"], "Error of the paper's method and of gradient descent."),
    "figure3": (["cubic"], "Cubic example: the predicted solution and the local minimiser."),
    "figure4": (["nonpolynomial_scaled"], "Non-polynomial example: the solution and its error."),
}
PLOTTED_EXAMPLES = ["quadratic", "cubic", "nonpolynomial_scaled"]


def shipped(*names):
    return [EXPERIMENTS.get(name, []) for name in names]


def paper_table(name):
    return shown(f"{TABLES}/{name}.csv", "The paper", name)


def paper_results(names):
    return expand("results/{name}/{file}", name=names, file=PAPER_RESULTS)


rule plot_paper:
    """One of the paper's figures."""
    input:
        code=code("paper/plot_paper"),
        results=lambda wildcards: paper_results(PAPER_FIGURES[wildcards.figure][0]),
    output:
        figure("{figure}", "The paper", "{figure}"),
    log:
        "results/_logs/plot_{figure}.log",
    wildcard_constraints:
        figure="|".join(PAPER_FIGURES),
    params:
        caption=lambda wildcards: PAPER_FIGURES[wildcards.figure][1],
    shell:
        python("{wildcards.figure} results {output:q}")


rule precision_study:
    """The paper's formulas at several working precisions."""
    input:
        code=code("paper/precision_study"),
        experiment=experiment_file,
    output:
        "results/_precision/{name}.csv",
    log:
        "results/_logs/{name}/precision.log",
    shell:
        python("{input.experiment:q} {output:q}")


rule initial_states:
    """The non-polynomial example over the scale and direction of z(0)."""
    input:
        code=code("paper/initial_states"),
        examples=shipped("nonpolynomial"),
    output:
        paper_table("initial_states"),
    log:
        "results/_logs/initial_states.log",
    params:
        caption="Errors of z and of Algorithm 1 in float64, for each z(0).",
    shell:
        python("{input.examples:q} {output:q}")


rule inner_steps:
    """Algorithm 1 with more and fewer inner steps."""
    input:
        code=code("paper/inner_steps"),
        examples=shipped("cubic", "nonpolynomial_scaled"),
    output:
        paper_table("inner_steps"),
    log:
        "results/_logs/inner_steps.log",
    params:
        caption="Tracking error of Algorithm 1, given the true z.",
    shell:
        python("{output:q} {input.examples:q}")


rule rounding:
    """How much the errors in float64 vary."""
    input:
        code=code("paper/rounding"),
        examples=shipped("quadratic", "cubic"),
    output:
        paper_table("rounding"),
    log:
        "results/_logs/rounding.log",
    params:
        caption="The spread of the paper's errors in float64.",
    shell:
        python("{input.examples:q} {output:q}")


rule theorems:
    """Both theorems, and the need for (A2) and (A3), on random systems."""
    input:
        code=code("paper/theorems"),
    output:
        [paper_table("theorems"), paper_table("assumptions")],
    log:
        "results/_logs/theorems.log",
    params:
        caption="One row for each random system.",
    shell:
        python("{output:q}")


rule identifiability:
    """Our proposition on a moving x, on random systems."""
    input:
        code=code("paper/identifiability"),
    output:
        shown(f"{TABLES}/identifiability.csv", "Our estimator", "identifiability"),
    log:
        "results/_logs/identifiability.log",
    params:
        caption="One row for each random system and kind of probes.",
    shell:
        python("{output:q}")


rule unobservable:
    """The paper's method and our estimator without (A3)."""
    input:
        code=code("paper/unobservable"),
    output:
        shown(f"{TABLES}/unobservable.csv", "Our estimator", "without (A3)"),
    log:
        "results/_logs/unobservable.log",
    params:
        caption="One row for each random system. An empty cell is a refusal.",
    shell:
        python("{output:q}")


rule claims:
    """A verdict on each claim, and the last two tables that the verdicts rest on."""
    input:
        code=code("paper/tabulate_claims"),
        examples=shipped(*PLOTTED_EXAMPLES, "nonpolynomial"),
        results=[*paper_results(PLOTTED_EXAMPLES), "results/cubic_as_printed/ranks.json"],
        precision=expand(rules.precision_study.output, name=PLOTTED_EXAMPLES),
        studies=[*rules.initial_states.output, *rules.inner_steps.output, *rules.theorems.output],
    output:
        [paper_table(name) for name in ("claims", "precision", "measurements")],
    log:
        "results/_logs/claims.log",
    params:
        folder=output_folder,
        caption="The paper's claims and their evidence. The PDF explains the columns.",
    shell:
        python("results {params.folder:q} {input.precision:q}")


rule plot_precision:
    """Error against working precision and inner steps, and against z(0)."""
    input:
        code=code("paper/plot_sensitivity"),
        tables=[f"{TABLES}/{name}.csv" for name in ("precision", "inner_steps", "initial_states")],
    output:
        figure("precision", "The paper", "precision"),
        figure("initial_states", "The paper", "initial states"),
    log:
        "results/_logs/plot_sensitivity.log",
    params:
        caption="The error of the paper's method against what the paper leaves open.",
    shell:
        python("{input.tables:q} {output:q}")


rule paper_figures:
    """The paper's four figures alone, through the whole chain."""
    input:
        expand(rules.plot_paper.output, figure=PAPER_FIGURES),


PAPER_TABLES = [
    *rules.claims.output,
    *rules.claims.input.studies,
    *rules.rounding.output,
    *rules.identifiability.output,
    *rules.unobservable.output,
]
DEFAULT_TARGETS += [*rules.paper_figures.input, *rules.plot_precision.output, *PAPER_TABLES]
GENERATED_TABLES += PAPER_TABLES
