#import "numbers.typ": *

= Our estimator

The modal estimator fits $y(t) = C(x(t)) sum_k v_k lambda_k^t$ to all samples at once, in float64. An
information criterion chooses the poles $lambda_k$ and which entries of each $v_k$ are not zero. It is
told the features and the log. It needs no held phase, and it takes noise.

#let swept(row, method, column) = {
  let found = rows(
    "sweeps", sweep: "accuracy", experiment: row.experiment, radius: row.radius, noise: row.noise,
    method: method,
  )
  if found == () [does not apply] else if found.first().at(column) == none [fails] else {
    found.first().at(column)
  }
}
#listing(
  [Median tracking error over the seeds, both methods in float64. The limit is the Cramér-Rao bound on
    the RMS error, given the true structure. A median can lie below it, and so can an estimator that
    finds a pole to be undamped.],
  ("Example", "Probes", "Noise σ", "Seeds", "Paper's formulas", "Modal (ours)", "Limit"),
  rows("sweeps", sweep: "accuracy", method: "modal").map(row => (
    row.experiment,
    if row.radius == 0 [the paper's] else [$x_0 plus.minus #row.radius$],
    row.noise, row.seeds, swept(row, "paper", "median"), row.median, row.limit,
  )),
)

#let at-noise(method) = raw-cell("sweeps", "median", sweep: "noise", noise: 1e-6, method: method)
Two things account for the gain. At $sigma = 10^(-6)$, fitting all samples at once divides the
paper's error by #number(at-noise("paper") / at-noise("dense")), and selecting the structure divides it
by a further #number(at-noise("dense") / at-noise("modal")). The fit without selection is told the number
of modes and starts at the true poles.

#picture("modal_noise")[Median error against noise, with the quartiles shaded.]
#picture("modal_probing")[Wider probes matter most when the structure is not selected.]

Random problems have one to four variables, polynomial or other features, random probes and three
measurements for each unknown. Each is forecast over as long again as its log, without noise and with
noise of a thousandth of the gradients' size.

#let rates(row, label) = (
  label, row.problems, percent(row.success), row.median_ratio, row.ratio_at_90, percent(row.coverage),
)
#listing(
  [Random problems. Success is a noise-free error below $10^(-8)$. The last row, on problems that played
    no part in the estimator's design, is committed from `snakemake --cores all large_sweeps`.],
  ("Dynamics", "Problems", "Success", "Error / limit, median", "90th percentile", "95% coverage"),
  rows("random_problems").map(row => rates(row, row.dynamics))
    + rows("committed_random_problems", dynamics: "all").map(row => rates(row, "all, large sweep")),
)

#let failures = rows("random_failures")
In #failures.len() of the #cell("random_problems", "problems", dynamics: "all") problems the search
failed, or the noisy error was over ten times the limit#if failures != () [: #failures.map(row => [seed
  #row.seed (#row.dynamics, #number(row.ratio_to_limit) times)]).join(", ")].
#failures.filter(row => row.warned == 1).len() of these gave a warning. The large sweep
has #rows("committed_random_failures").len() such problems, listed in `benchmarks/random_failures.csv`.

#picture("modal_random_problems")[Distributions over the random problems.]

= Our tracker

The tracker probes until it knows the curvature, fits modes, and corrects them from every gradient
with a Kalman filter. Where no modes fit, an autoregression on the gradient takes over. Every method
is scored at the point that it chose before that step's gradient was seen.

#let methods = rows("methods")
#listing(
  [What each method is told. μ and L bound the curvature; the internal-model controller is that of [2]. Baselines are tuned on the scored steps.],
  ("Method", "Is told", "Gradients a step"),
  methods.map(row => (row.label, row.told, row.gradients_per_step)),
)

#let score(source, problem, method, column) = {
  rows(source, problem: problem, method: method).at(0, default: (:)).at(column, default: none)
}
#let scores(source, column, problems, extra: row => ()) = problems.map(row => {
  let values = methods.map(m => score(source, row.problem, m.method, column))
  let best = calc.min(..values.filter(value => value != none), float.inf)
  (row.title, ..values.map(v => if v == best { strong(number(v)) } else { v }), ..extra(row))
})
#let labels = methods.map(row => row.label)
#let problems = rows("comparison", method: "tracker")

#listing(
  [RMS distance from the optimum, with the best in bold. The first eight rows have $n = 15$ [3].
    They and the scalar problem [4] are scored on the last fifth of
    #cell("comparison", "steps", problem: "sine", method: "tracker") steps; the next three from
    step 100. Polar motion is a real signal [5] driving a cost of ours. –: does not apply.],
  ("Problem", ..labels),
  scores("comparison", "rms_error", problems),
)

#picture("tracker_error")[Distance from the optimum: the largest in each hundredth of the run.]

#let beaten(column) = problems.filter(row => rows("comparison", problem: row.problem).any(
  other => other.at(column) != none and other.at(column) < row.at(column),
))
*Where we lose.* Probing at the default radius is costly. Another method has less cumulative regret on
#beaten("regret").len() of the #problems.len() problems, and most start to track sooner.
Once it is tracking, the tracker has the least error on all but #beaten("rms_error").len():
#beaten("rms_error").map(row => row.title).join("; ").

#listing(
  [Cumulative regret, probing included. In brackets, the first step from which the error stays below
    half of OGD's RMS error for 20 steps. The last column counts the tracker's first probes.],
  ("Problem", ..labels, "Probes"),
  problems.map(row => (
    row.title,
    ..methods.map(m => {
      let start = score("comparison", row.problem, m.method, "tracks_from")
      [#number(score("comparison", row.problem, m.method, "regret"))#if start != none [ (#start)]]
    }),
    row.probing_steps,
  )),
)

#picture("tracker_regret")[Cumulative regret.]

#let suite = rows("committed_comparison", method: "tracker").filter(row => row.simbo_quoted != none)
#if suite != () {
  listing(
    [The largest distance over the last fifth of #suite.first().steps steps, committed from
      #raw(suite.first().command). SIMBO is told μ and L. Its figures are quoted from the results
      saved with its thesis code, on other random instances [3]; we did not run it.],
    ("Problem", ..labels, "SIMBO, quoted"),
    scores("committed_comparison", "max_error", suite, extra: row => (row.simbo_quoted,)),
  )
}

#let timings = rows("committed_timings")
#if timings != () {
  listing(
    [Speed, as ratios within one run, committed from #raw(timings.first().command).],
    ("Case", "Ours", "Against", "Ratio", "Note"),
    timings.map(row => (row.case, [#number(row.value) #row.unit], row.against, row.ratio, row.note)),
    columns: (1.3fr, auto, 1fr, auto, 1.4fr),
  )
}
