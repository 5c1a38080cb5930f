#import "numbers.typ": *

= Further tables

The full tables are CSV files, in `paper/tables/` for the short runs and in `benchmarks/` for the long ones.

#let examples = (quadratic: "quadratic, in float64", cubic: "cubic, in 50 digits", nonpolynomial_scaled: "non-polynomial, in float64")
#let causes = ("gradient_descent", "paper", "paper_exact_solver", "paper_true_z", "paper_lagged")
#listing(
  [Tracking error on the paper's examples, split by cause. A dash marks a case that does not arise, because the quadratic is solved in closed form.],
  ("Example", "Gradient descent", "The paper's method", [Its model, \ solved exactly], [Its solver, \ given the true $z$], [Algorithm 1 used \ one step late]),
  examples.pairs().map(((experiment, title)) => (
    title,
    ..causes.map(method => values(rows("tracking", experiment: experiment, method: method), "error").at(0, default: none)),
  )),
) <causes>

#listing(
  [What each method is told in @benchmarks. μ and L bound the curvature. The counts for tvopt are at five steps each of correction and prediction; twenty of each take about four times as many gradients.],
  ("Method", "Is told", "Gradients a step"),
  rows("methods").map(row => (row.label, row.told, row.gradients_per_step)),
) <told>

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

= Further experiments

// The text already has the results of these. Any other experiment file is shown here.
#let discussed = (
  "quadratic", "cubic", "cubic_as_printed", "nonpolynomial", "nonpolynomial_scaled", "example1",
  "cubic_noise", "moving_x", "noise_level", "probe_radius", "samples", "dense_A",
)
Each file in `workflow/experiments/` gets a figure in `figures/experiments/`, and its scores are in `paper/tables/experiments.csv`. The experiments that the text does not cover are shown here.

#for row in rows("experiments").dedup(key: row => row.experiment).filter(row => row.experiment not in discussed) {
  picture("experiments/" + row.experiment, width: 85%, placement: none)[The experiment #raw(row.experiment). #row.description]
}
