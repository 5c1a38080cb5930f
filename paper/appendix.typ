#import "numbers.typ": *

= Further results

The full tables are CSV files, in `paper/tables/` for the reproduction and in `benchmarks/` for the long runs.

#let suite = rows("committed_comparison", method: "tracker").filter(row => row.simbo_quoted != none)
#let beside = ("gradient_descent", "pi", "internal_model", "tracker")
#listing(
  [The largest distance from the optimum over the last fifth of #number(suite.first().steps) steps, for one seed. SIMBO is told μ and L. Its figures are quoted from the results saved with its
    thesis code @simbocode, on other random instances, so small differences mean nothing.],
  ("Problem", ..beside.map(name), "SIMBO, quoted"),
  suite.map(row => (
    row.title, ..beside.map(method => one("committed_comparison", problem: row.problem, method: method).max_error), row.simbo_quoted,
  )),
) <simbo-table>

@further has the shipped experiments whose results the text does not give. Each is a file in `workflow/experiments/`.
Most vary the paper's quadratic example, and `example1` gives dynamics of our choice to the cost of the paper's Example 1. In `box_constraints` the optimum goes round an ellipse that a bound cuts off. In `values_only` the optimum wanders as it circles, and the peers are tuned in hindsight.

#let errors(found) = found.map(row => [#name(row.method) #if row.median == none [refuses] else { number(row.median) }]).join("; ")
#let short(experiment) = rows("experiments", experiment: experiment).dedup(key: row => row.setting).map(row => (
  raw(experiment), row.setting, row.runs,
  errors(rows("experiments", experiment: experiment, setting: row.setting).filter(row => not row.method.ends-with("gradient_descent"))),
))
#let long(experiment, sweep, key) = {
  let found = rows("committed_sweeps", sweep: sweep, method: "modal")
  ((raw(experiment), [#key = #found.map(row => str(row.at(key))).join(", ")], found.first().seeds, [#name("modal") #found.map(row => number(row.median)).join(", ")]),)
}
#listing(
  [Further experiments.],
  ("Experiment", "Setting", "Seeds", "Median tracking error"),
  short("example1") + short("moving_x") + long("cubic_noise", "accuracy", "noise") + long("probe_radius", "probing", "radius") + long("samples", "samples", "samples") + short("box_constraints") + short("values_only"),
) <further>

#for experiment in tables.pictured {
  picture("experiments/" + experiment, width: 85%, placement: none)[The experiment #raw(experiment). #rows("experiments", experiment: experiment).first().description]
}
