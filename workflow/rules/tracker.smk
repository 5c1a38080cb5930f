# The tracker on costs that its features do not express.

from spread import DESIGN_SEEDS, SEEDS as TRACKER_SEEDS

MEASURES = ["gradient", "value"]
PLANTS = ["solar_gradient", "solar_value", "power_point"]
PLANT_SEEDS = {"short": DESIGN_SEEDS, "long": TRACKER_SEEDS}
SEEDS_TABLES = ["family", "family_problems", "plants"]
ABLATED_ON = [
    "gradients",
    "values",
    "random",
    "faults",
    "troubles",
    "penalty",
    "hard",
    "benchmarks",
]
# Each seed takes a third of the family in turn, and runs each member twice.
FAMILY_SEEDS = range(TRACKER_SEEDS[0], TRACKER_SEEDS[0] + int(config.get("family_seeds", 3)))
# Four batches of each: steps in two long runs, or random problems.
SOAK_SIZES = {
    "long": int(config.get("soak_steps", 120_000)) // 4,
    "random": int(config.get("soak_problems", 240)) // 4,
}


def family_trials(seeds):
    return expand("results/_family/{measures}_{seed}.csv", measures=MEASURES, seed=seeds)


def plant_scores(seeds):
    return expand("results/_plants/{seeds}/{plant}.scores.csv", seeds=seeds, plant=PLANTS)


rule family_trials:
    """The tracker and its peers on a third of the family."""
    input:
        code=code("comparison/family_study"),
    output:
        "results/_family/{measures}_{seed}.csv",
    log:
        "results/_logs/family/{measures}_{seed}.log",
    wildcard_constraints:
        seed=r"\d+",
    resources:
        runtime=15,
    shell:
        python("{wildcards.measures} {wildcards.seed} {output:q}")


rule tabulate_family:
    """Shares of the peers' regret, and the coverage of the tracker's intervals."""
    input:
        code=code("comparison/tabulate_family"),
        trials=family_trials(DESIGN_SEEDS[:1]),
    output:
        shown(f"{TABLES}/family.csv", "Tables", "family"),
        "results/_family/problems.csv",
    log:
        "results/_logs/tabulate_family.log",
    params:
        caption="The tracker's regret on the family, as a share of each peer's.",
    shell:
        python("{output:q} {input.trials:q}")


use rule tabulate_family as tabulate_family_seeds with:
    input:
        code=code("comparison/tabulate_family"),
        trials=family_trials(FAMILY_SEEDS),
    output:
        "results/_tracker_seeds/family.csv",
        "results/_tracker_seeds/family_problems.csv",
    log:
        "results/_logs/tabulate_family_seeds.log",


rule plant_trials:
    """The tracker and its peers on one solar plant."""
    input:
        code=code("comparison/plant_study"),
    output:
        "results/_plants/{seeds}/{plant}.scores.csv",
    log:
        "results/_logs/plants/{seeds}_{plant}.log",
    params:
        seeds=lambda wildcards: list(PLANT_SEEDS[wildcards.seeds]),
    shell:
        python("{wildcards.plant} {output:q} {params.seeds}")


rule tabulate_plants:
    """The tracker's regret as a share of each peer's."""
    input:
        code=code("plants/tabulate"),
        scores=plant_scores("short"),
    output:
        shown(f"{TABLES}/plants.csv", "Tables", "plants"),
    log:
        "results/_logs/tabulate_plants.log",
    params:
        caption="The tracker against its peers on a solar panel and a solar module.",
    shell:
        python("{output:q} {input.scores:q}")


use rule tabulate_plants as tabulate_plants_seeds with:
    input:
        code=code("plants/tabulate"),
        scores=plant_scores("long"),
    output:
        "results/_tracker_seeds/plants.csv",
    log:
        "results/_logs/tabulate_plants_seeds.log",


rule plot_gain:
    """The tracker's regret as a share of the best peer's."""
    input:
        code=code("comparison/plot_gain"),
        plants=committed("wind_and_feeder"),
        trials=committed("family_problems"),
        long_runs=long_runs,
    output:
        figure("tracker_gain", "Our tracker", "gain"),
    log:
        "results/_logs/plot_tracker_gain.log",
    params:
        caption="Whole-run regret with default settings, as a share of the best tuned peer's.",
    shell:
        python("{output:q} {input.plants:q} {input.trials:q}")


rule probe_radius_trials:
    """The tracker on a third of the family, at five probe radii."""
    input:
        code=code("comparison/probe_radii"),
    output:
        "results/_probe_radii/trials/{measures}.csv",
    log:
        "results/_logs/probe_radii/{measures}.log",
    resources:
        runtime=15,
    params:
        seed=TRACKER_SEEDS[0],
    shell:
        python("{wildcards.measures} {params.seed} {output:q}")


rule tabulate_probe_radii:
    """Regret against the probe radius."""
    input:
        code=code("comparison/tabulate_probe_radii"),
        trials=expand(rules.probe_radius_trials.output, measures=MEASURES),
    output:
        "results/_probe_radii/probe_radii.csv",
    log:
        "results/_logs/tabulate_probe_radii.log",
    shell:
        python("{output:q} {input.trials:q}")


rule probe_radii:
    """It rewrites benchmarks/probe_radii.csv."""
    input:
        "results/_published/probe_radii/probe_radii",


LONG_TARGETS += rules.probe_radii.input


rule ablate:
    """The tracker without each mechanism in turn, on one set of problems."""
    input:
        code=code("comparison/ablation"),
    output:
        "results/_ablation/sets/{problems}.csv",
    log:
        "results/_logs/ablation/{problems}.log",
    resources:
        runtime=15,
    params:
        total=int(config.get("ablation_problems", 300)),
    shell:
        python("{wildcards.problems} {params.total} {output:q}")


rule tabulate_ablation:
    """What each mechanism buys."""
    input:
        code=code("comparison/tabulate_ablation"),
        sets=expand(rules.ablate.output, problems=ABLATED_ON),
    output:
        "results/_ablation/ablation.csv",
    log:
        "results/_logs/tabulate_ablation.log",
    shell:
        python("{output:q} {input.sets:q}")


rule soak_batch:
    """Two long runs with faults and changes, or a batch of random problems."""
    input:
        code=code("comparison/soak"),
    output:
        "results/_soak/{case}/{batch}.csv",
    log:
        "results/_logs/soak/{case}_{batch}.log",
    resources:
        runtime=20,
    params:
        size=lambda wildcards: SOAK_SIZES[wildcards.case],
    shell:
        python("{wildcards.case} {wildcards.batch} {params.size} {output:q}")


rule tabulate_soak:
    """The tracker's record, and its worst excursions."""
    input:
        code=code("comparison/tabulate_soak"),
        batches=expand(rules.soak_batch.output, case=SOAK_SIZES, batch=range(4)),
    output:
        "results/_soak/soak.csv",
    log:
        "results/_logs/tabulate_soak.log",
    shell:
        python("{output:q} {input.batches:q}")


rule soak_troubles:
    """The troubles of real hardware."""
    input:
        code=code("comparison/troubles"),
    output:
        "results/_soak/troubles.csv",
    log:
        "results/_logs/soak/troubles.log",
    resources:
        runtime=20,
    params:
        runs=int(config.get("soak_troubles", 6)),
    shell:
        python("{params.runs} {output:q}")


rule tracker_studies:
    """A third of the family, and two runs of each solar plant."""
    input:
        rules.tabulate_family.output[0],
        rules.tabulate_plants.output,
        rules.plot_gain.output,


rule tracker_seeds:
    """The same for more seeds. It rewrites three tables in benchmarks/."""
    input:
        expand("results/_published/tracker_seeds/{table}", table=SEEDS_TABLES),


rule ablation:
    """It rewrites benchmarks/ablation.csv."""
    input:
        "results/_published/ablation/ablation",


rule soak:
    """Long runs with faults, random problems and troubles. It rewrites two tables in benchmarks/."""
    input:
        "results/_published/soak/soak",
        "results/_published/soak/troubles",


DEFAULT_TARGETS += rules.plot_gain.output
LONG_TARGETS += [*rules.tracker_seeds.input, *rules.ablation.input, *rules.soak.input]
