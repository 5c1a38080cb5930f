import re

SWEPT = [name for name, study in STUDIES.items() if study.is_sweep]
SINGLE = [name for name in STUDIES if name not in SWEPT]
PAPER_RESULTS = ["paper.json", "paper_paths.csv", "solved.json"]
# The report quotes these from benchmarks/sweeps.csv, so the default target does not run them.
QUOTED = ["dense_A", "cubic_noise", "probe_radius", "samples"]
RUN_BY_DEFAULT = [name for name in STUDIES if name not in QUOTED]
# The report gives the results of these in its text and tables, and a figure of any other.
TABULATED = [*EXAMPLES, "cubic_as_printed", "nonpolynomial_scaled", "example1"]
TABULATED += ["noise_level", "moving_x", "values_only", "box_constraints"]
REPORTED_FIGURES = [
    f"figures/experiments/{name}.pdf" for name in RUN_BY_DEFAULT if name not in TABULATED
]


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def experiment_file(wildcards):
    return EXPERIMENTS[wildcards.name]


def measured_log(wildcards):
    return STUDIES[wildcards.name].first.log or []


def unless_online(wildcards):
    """An edit to the tracker or a baseline reruns only the experiments that name one."""
    return None if STUDIES[wildcards.name].first.runs_online else SCRIPTS / "runs/online.py"


def made_for(name, **files):
    """Of the files that each method needs, those of the methods that the experiment names."""
    methods = STUDIES[name].first.methods
    return [f"results/{name}/{file}" for key in files if key in methods for file in files[key]]


def sweep_jobs(name):
    return [f"results/_sweeps/{name}/{job}.csv" for job in range(STUDIES[name].jobs())]


def sweep_minutes(wildcards):
    """One for each run, which is ample unless it is in high precision or very long."""
    study = STUDIES[wildcards.name]
    return 5 + len(study.combinations) * study.first.seeds // study.jobs()


rule simulate:
    """Collect the log, or read a measured one."""
    input:
        code=code("experiments/simulate"),
        experiment=experiment_file,
        measured=measured_log,
    output:
        problem="results/{name}/problem.json",
        samples="results/{name}/log.csv",
        truth="results/{name}/truth.csv",
    log:
        "results/_logs/{name}/simulate.log",
    shell:
        python("{input.experiment:q} {output:q}")


rule identify:
    """The paper's identification. It sees the features and the log, and nothing else."""
    input:
        code=code("experiments/identify_paper"),
        data=[rules.simulate.output.problem, rules.simulate.output.samples],
    output:
        "results/{name}/paper.json",
    log:
        "results/_logs/{name}/identify.log",
    resources:
        runtime=20,
    shell:
        python("{input.data:q} {output:q}")


rule identify_modal:
    """Our identification, from the same two files."""
    input:
        code=code("experiments/identify_modal"),
        data=rules.identify.input.data,
    output:
        "results/{name}/modal.json",
    log:
        "results/_logs/{name}/identify_modal.log",
    resources:
        mem_mb=2000,
    shell:
        python("{input.data:q} {output:q}")


rule verify_ranks:
    """Assumptions (A1) to (A4), the sample counts and both theorems."""
    input:
        code=code("experiments/verify_ranks"),
        experiment=experiment_file,
        data=[rules.simulate.output.samples, *rules.identify.output],
    output:
        "results/{name}/ranks.json",
    log:
        "results/_logs/{name}/verify_ranks.log",
    resources:
        runtime=20,
    shell:
        python("{input.experiment:q} {input.data:q} {output:q}")


rule solve:
    """The optimum, gradient descent and the paper's solver, whether or not the conditions hold."""
    input:
        code=code("experiments/solve_paper"),
        experiment=experiment_file,
        data=[*rules.simulate.output, *rules.identify.output, *rules.verify_ranks.output],
    output:
        "results/{name}/paper_paths.csv",
        "results/{name}/solved.json",
    log:
        "results/_logs/{name}/solve.log",
    shell:
        python("{input.experiment:q} {input.data:q} {output:q}")


rule score:
    """Run the other methods, gather all paths, and score them against the truth."""
    input:
        code=code("experiments/score", unless_online),
        experiment=experiment_file,
        data=rules.simulate.output,
        identified=lambda wildcards: made_for(
            wildcards.name, paper=PAPER_RESULTS, modal=["modal.json"]
        ),
    output:
        tracking="results/{name}/tracking.csv",
        scores="results/{name}/scores.json",
        rows="results/_runs/{name}.csv",
    log:
        "results/_logs/{name}/score.log",
    resources:
        mem_mb=2000,
        runtime=20,
    shell:
        python("{input.experiment:q} {output:q}")


rule sweep:
    """One job's share of the combinations and seeds."""
    input:
        code=code("experiments/run_share", unless_online),
        experiment=experiment_file,
    output:
        "results/_sweeps/{name}/{batch}.csv",
    log:
        "results/_logs/{name}/sweep_{batch}.log",
    resources:
        mem_mb=2000,
        runtime=sweep_minutes,
    params:
        jobs=lambda wildcards: STUDIES[wildcards.name].jobs(),
        seeds=lambda wildcards: STUDIES[wildcards.name].first.seeds,
    shell:
        python("{input.experiment:q} {wildcards.batch} {params.jobs} {params.seeds} {output:q}")


rule summarise:
    """A row for each method, seed and combination."""
    input:
        code=code("experiments/summarise"),
        rows=lambda wildcards: (
            sweep_jobs(wildcards.name) if wildcards.name in SWEPT else rules.score.output.rows
        ),
    output:
        "results/{name}/summary.csv",
    log:
        "results/_logs/{name}/summarise.log",
    shell:
        python("{output:q} {input.rows:q}")


rule plot_experiment:
    """The paths of a single run."""
    input:
        code=code("experiments/plot_experiment"),
        summary=rules.summarise.output[0],
        data=[*rules.identify.input.data, rules.score.output.tracking, rules.score.output.scores],
    output:
        figure("experiments/{name}", "Experiments", "{name}"),
    log:
        "results/_logs/{name}/plot.log",
    wildcard_constraints:
        name=one_of(SINGLE),
    params:
        folder=subpath(input.summary, parent=True),
        scored_from=lambda wildcards: STUDIES[wildcards.name].first.first_scored,
        caption="The path of each method, and its distance from the optimum where that is known.",
    shell:
        python("{params.folder:q} {params.scored_from} {output:q}")


rule plot_sweep:
    """Error and regret against what is varied."""
    input:
        code=code("experiments/plot_sweep"),
        summary=rules.summarise.output,
    output:
        figure("experiments/{name}", "Experiments", "{name}"),
    log:
        "results/_logs/{name}/plot.log",
    wildcard_constraints:
        name=one_of(SWEPT),
    params:
        caption="Each method's median over the seeds, and its quartiles.",
    shell:
        python("{input.summary:q} {output:q}")


rule tabulate_experiments:
    """The experiments' scores, and the single runs' rank conditions and errors."""
    input:
        code=code("experiments/tabulate_experiments"),
        experiments=[EXPERIMENTS[name] for name in RUN_BY_DEFAULT],
        results=expand(rules.summarise.output, name=RUN_BY_DEFAULT)
        + expand(rules.score.output.scores, name=SINGLE)
        + [file for name in SINGLE for file in made_for(name, paper=["ranks.json"])],
    output:
        [
            shown(f"{TABLES}/{table}.csv", "Tables", table)
            for table in ("rank_conditions", "identification", "tracking", "experiments")
        ],
    log:
        "results/_logs/tabulate_experiments.log",
    params:
        folder=output_folder,
        caption="A table over all experiments. The PDF explains its columns.",
    shell:
        python("{params.folder:q} {input.experiments:q} {input.results:q}")


def all_of(name):
    return [f"results/{name}/summary.csv", f"figures/experiments/{name}.pdf"]


for experiment in EXPERIMENTS:

    rule:
        name:
            f"experiment_{experiment}"
        input:
            all_of(experiment),


rule experiments:
    """Every experiment's results and figure, and the tables."""
    input:
        [file for name in EXPERIMENTS for file in all_of(name)],
        rules.tabulate_experiments.output,
        f"{TABLES}/claims.csv",


DEFAULT_TARGETS += [*rules.tabulate_experiments.output, *REPORTED_FIGURES]
if "box_constraints" in STUDIES:  # the manual shows its figure
    DEFAULT_TARGETS += all_of("box_constraints")
GENERATED_TABLES += rules.tabulate_experiments.output
