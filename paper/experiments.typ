#import "numbers.typ": *
#import "headlines.typ": *

= Experiments <experiments>

The text, the tables and @gain quote the workflow's long runs. The other figures show its short runs, on fewer seeds.

== Identification under noise

#let ratio(row) = share(row.rms / row.limit)
#let levels = rows("committed_sweeps", sweep: "noise", method: "modal").map(row => row + (ratio: row.rms / row.limit))
We add Gaussian noise to the gradients of the paper's quadratic example, keep its probes, and score the forecast after $N$ (@noise). At a standard
deviation of #number(noisy("paper").noise), the RMS tracking error over #noisy("paper").seeds seeds is #number(noisy("paper").rms) for the
paper's formulas, which is #ratio(noisy("paper")) times the Cramér-Rao bound for a dense model. Fitting all samples at once gives
#number(noisy("dense").rms), or #ratio(noisy("dense")) times that bound; this fit is told the number of modes and starts at the true poles. Our
estimator is told neither, finds that each parameter takes part in few modes, and reaches #number(noisy("modal").rms). Over all noise levels it is at
#span(least(levels, "ratio"), most(levels, "ratio")) times the bound for the true structure; an RMS over so few seeds, which the levels share, can fall below its bound. Much of the gain is therefore owed to the example's
sparse $A$. Sparsity also rescues the cubic: from the paper's noise-free log in float64, our tracking error is
#cell("tracking", "error", experiment: "cubic", method: "modal").

#picture("modal_noise")[RMS tracking error on the paper's quadratic example, against the noise on its gradients. Shading spans the quartiles.] <noise>

#let random = one("committed_random_problems", dynamics: "all")
Random problems test the search. They have up to four variables and sparse, dense or ramp dynamics, and are forecast over as long again as their
log. Of #number(random.problems) that played no part in the design, #percent(random.success) are recovered without noise. With noise, the
median error is #number(random.median_ratio) times the Cramér-Rao bound. But the bound is on the RMS, which is #number(random.rms_ratio) times it,
as rare problems fail: the worst, with #rows("committed_random_problems", worst_ratio: random.worst_ratio).first().dynamics dynamics, is at #number(random.worst_ratio) times (@random-problems). The 95% intervals cover #percent(random.coverage) of the truth.

== Forecasts of random drift

#let forecasts = rows("committed_forecasts")
#let close = forecasts.filter(row => row.ratio < 1.1)
#let behind = forecasts.filter(row => row.ratio >= 1.1).map(row => [#row.signal from noisy #row.log (#number(row.ratio) times)])
Four signals that no sum of modes generates, one of them measured @iers, drive the optimum of a quadratic. The estimator forecasts the optimum from a log at random probes, which may hold values, gaps or uneven times.
Its peer is an autoregression that is given the past optimum exactly, which the estimator never sees. In #close.len() of #forecasts.len() cases our RMS error is
#share(least(close, "ratio")) to #share(most(close, "ratio")) times the peer's.#if behind != () [ It is clearly larger for #series(behind).] The 95% intervals cover #percent(least(forecasts, "coverage")) to
#percent(most(forecasts, "coverage")) of the truth (@forecasts).

== How tracking is scored

Each method is scored at the point that it chose before that step's measurement, probes included. _Regret_ is the sum of $f(x) - f(x^*)$ over
the whole run. _Late error_ is the RMS of $|x - x^*|$ after a start-up window. The tracker runs with its defaults, whose constants were chosen on
other seeds. Each peer is tuned in hindsight, on the very run that is scored and anew for each score, which no user could do. The PI update is
$x^+ = x - a y - b sum y$. A seed draws the instance, the noise and the tracker's probes. Brackets give the range over seeds.

== Costs outside the features

#let drifts = ("tones", "chirp", "smooth", "resonance", "walk", "jumps")
#let drift-names = (tones: "two tones", smooth: "smooth noise", walk: "random walks")
#let by-drift(measures, peer) = rows("committed_family", measures: measures, peer: peer, group: drifts)
#let beaten(found) = series(found.filter(row => row.regret_mean > 1).map(row => [#drift-names.at(row.group, default: row.group) (by #percent(row.regret_mean - 1))]))
A family of problems combines six kinds of drift with four shapes of cost, in one, two and five variables with noise. The shapes are
a quadratic, one that flattens, one that steepens and a well that is concave far out. The tracker is given quadratic features for all of them. A second family
drifts more slowly and gives only values. Each of #descent.seeds seeds draws a third of the combinations. Runs start at the origin and are late after their first fifth.
@family has the results. The tracker has less regret than gradient descent on #descent.regret_wins of #descent.problems problems, less than the PI update on #pi-update.regret_wins, and less than extremum seeking on
#seeker.regret_wins of #seeker.problems. By kind of drift, its mean regret is above gradient descent's on #beaten(by-drift("gradient", "gradient_descent"))\; above the PI update's on
#beaten(by-drift("gradient", "pi"))\; and above extremum seeking's on #beaten(by-drift("value", "extremum_seeking")).
The tracker's 95% intervals hold the optimum #percent(descent.coverage) of the time from gradients, and #percent(seeker.coverage) from values. On the worst kind of drift they hold it #percent(least(rows("committed_family", group: drifts), "coverage")) of the time.

#listing(
  [The families: the tracker's scores as shares of each peer's. Means are geometric. Wins count the problems on which the share is below 1.],
  ("Measured", "Peer", "Problems", "Mean regret", "Worst", "Wins", "Mean late error", "Worst", "Wins"),
  (descent, pi-update, seeker).map(row => (
    row.measures, name(row.peer), row.problems,
    spread(row, "regret_mean"), share(row.regret_worst), row.regret_wins,
    spread(row, "late_error_mean"), share(row.late_error_worst), row.late_error_wins,
  )),
  placement: auto,
) <family>

== Benchmarks of the peers

#let titles(found) = series(found.map(row => [“#row.title”]))
On #benchmark-count problems the features express the cost exactly. Eight are quadratics in 15 variables after the suite of SIMBO @simbo, and two come from tvopt @tvopt.
The others are the paper's quadratic, a random walk, and a quadratic of ours that is driven by the measured motion of the Earth's pole @iers.
@benchmarks names the best peer on each, and @told says what each peer is told. Against gradient descent the tracker
#record-in-words("rms_error", "ogd_verdict") by late error, and #record-in-words("regret", "ogd_verdict") by regret. Against the best peer that, like it,
has one gradient a step and no knowledge of the drift, it #record-in-words("rms_error", "like_verdict") by late error, and
#record-in-words("regret", "like_verdict") by regret. Against the best of all peers, its wins, ties and losses are #series(record("rms_error", "verdict").map(str)) by late error;
#series(record("whole_rms_error", "verdict").map(str)) by whole-run error; and #series(record("regret", "verdict").map(str)) by regret. A tie means that the ranges over the seeds overlap, or that both errors are rounding. As the
instances vary, a tie can hide a steady difference: by medians alone, the best peer has less regret on #benchmarks("regret").filter(row => row.best_peer_value < row.tracker).len() problems. Where the tracker ends
at rounding error, all its regret comes from learning the curvature and the dynamics, which the peers are told or tuned to.

#let duel(row) = (
  if row.verdict == "win" { strong(number(row.tracker)) } else { row.tracker },
  [#if row.verdict == "loss" { strong(number(row.best_peer_value)) } else { number(row.best_peer_value) } #text(size: 6.5pt, name(row.best_peer).replace("tvopt ", "").replace("extrapolation", "extrap."))],
)
#listing(
  [The tracker and the best peer for each score, as medians over #benchmarks("regret").first().seeds seeds. Bold marks a winner only where the ranges over the seeds are apart and above rounding error.],
  ("Problem", "Late steps", "Late error", "Best peer", "Whole-run error", "Best peer", "Regret", "Best peer"),
  benchmarks("rms_error").map(row => (
    row.title, [#row.first_step–#(row.steps - 1)],
    ..("rms_error", "whole_rms_error", "regret").map(score => duel(one("committed_headlines", problem: row.problem, score: score))),
  )),
  size: 7.5pt,
  placement: auto,
) <benchmarks>

== Ablation, robustness and speed

#let ablated = rows("committed_ablation", problems: "all").sorted(key: row => -row.regret_ratio)
#let hardest(variant) = rows("committed_ablation", variant: variant).filter(row => row.problems != "all").sorted(key: row => row.regret_ratio).last()
#let mechanism(row) = (
  velocities: "candidates with a velocity", ringing: "oscillating candidates", modes: "exact modes", "trust region": "the trust region",
  "curvature forgetting": "relaxing P to its prior", "curvature doubt": "widening P after a large error",
  "learnt misfit": "learning the size of the remainder", remainder: "the Taylor remainder", "outlier gate": "skipping outliers",
  "jump widening": "widening d after a jump", caution: "raising uncertain eigenvalues", "error correlation": "correlating the errors", leash: "the limit on concave costs",
).at(row.variant, default: row.variant)
#let idle = ablated.filter(row => row.regret_ratio <= 1 and row.late_error_ratio <= 1)
@ablation takes out the tracker's mechanisms one at a time, on problems chosen to exercise them. Mean regret rises most without #series(ablated.slice(0, 3).map(row => [#mechanism(row) (#share(row.regret_ratio) times)])).
#let latest = ablated.sorted(key: row => row.late_error_ratio).last()
Mean late error rises most without #mechanism(latest) (#share(latest.late_error_ratio) times).
#if idle != () [Neither mean rises without #idle.map(mechanism).join(", ", last: " or "), so these runs do not show the need for #if idle.len() > 1 [them] else [it].]
The runs are few and short: one bad run can carry a mean, and ratios near 1 are within chance.

#listing(
  [Ablation: scores without a mechanism, as multiples of the whole tracker's. Means are geometric, over #ablated.first().count short runs of one seed each.],
  ("Without", "Mean regret", "Worst regret", "Mean late error", "Worst late error", "Worst set, by regret"),
  ablated.map(row => (
    mechanism(row), ..(row.regret_ratio, row.regret_ratio_worst, row.late_error_ratio, row.late_error_ratio_worst).map(share),
    [#hardest(row.variant).problems, #share(hardest(row.variant).regret_ratio)],
  )),
  placement: auto,
) <ablation>

#let soak = rows("committed_soak")
#let total(column) = number(values(soak, column).sum())
A test of robustness runs #total("steps") steps on #total("problems") random problems, with missing entries, outliers, changes of regime and units that span many orders
of magnitude. The tracker raised an error on #total("failures") of them. On #total("beyond_ten_radii") the point was at some time more than ten probe radii from the optimum, and
the largest distance was #if soak.any(row => row.worst_excursion == none) [not finite] else [#number(most(soak, "worst_excursion")) radii].

#let timings = rows("committed_timings")
#let against(peer) = timings.filter(row => row.against != none and row.against.ends-with(peer))
#let times(found) = span(least(found, "ratio"), most(found, "ratio"))
#let paired = against("1 + 1").filter(row => row.case in values(against("5 + 5"), "case"))
#let slowest = against("1 + 1").sorted(key: row => row.ratio).last()
Each timing compares two methods on the same problem in the same run. On #paired.len() small problems a step of the tracker, refits included, takes #times(against("5 + 5")) times as long as
tvopt's at 5 + 5 inner steps, and #times(paired) times as long as at 1 + 1. From values it takes #times(against("extremum seeking")) times as long as extremum seeking. The cost grows steeply with the number of
variables: in the case “#slowest.case.replace("ask + tell, ", "")” the first #slowest.note take #number(slowest.value / 1000) ms each. The longest single step took #number(most(timings, "longest_pause_ms") / 1000) s.
The machine was #timings.first().machine, with #timings.first().versions.
