#import "numbers.typ": *
#import "headlines.typ": *

= The tracker against its peers <experiments>

Each method is scored at the point that it chose before that step's measurement, probes included. _Regret_ is the sum of $f(x) - f(x^*)$ over
the whole run. _Late error_ is the RMS of $|x - x^*|$ after a start-up window. A seed draws the instance, the noise and the tracker's probes, and brackets give the range over seeds.
#manual("benchmarks") gives the sizes and settings of every problem.

The tracker runs with its defaults and a probe radius. Each peer is tuned in hindsight on the very run that is scored, and anew for each score, which no user could do. From gradients the peers are
gradient descent and a _PI update_, $x(t+1) = x(t) - a y(t) - b sum_(s <= t) y(s)$. From values they are the _washout seeker_, which is the textbook extremum seeker with a high-pass filter, _CERN's seeker_, and SPGD.
The _best peer_ is whichever of them scores least on that run.

*A dagger (†) marks each problem that itself guided the tracker's design or constants.* For the others, the design was guided by other seeds of the same kind of problem. So no kind of problem here is new to the tracker.

#picture("tracker_gain")[The tracker's regret, which is the cost that it loses over a whole run, divided by that of the best peer tuned in hindsight.
  Above the horizontal line are our simulated costs, grouped by how their optimum drifts (@families). Below it are plants that others modelled (@plants).] <gain>

== A wind farm and a power grid <plants>

Others modelled these two plants, and we set the tasks. The _wind farm_ is a row of turbines in FLORIS @floris. Turning the front turbines out of the wind steers their wakes away from those behind, and only the farm's total power is measured.
The _measured wind_ is a series that comes with PyWake @pywake. The _slow wind_ is made up, and veers gently on one side of the row. The _feeder_ is a rural low-voltage grid from SimBench @simbench, with its load and solar profiles, in pandapower @pandapower.
There we set the reactive power of the solar inverters, and the cost penalises both that power and voltages above a limit. Its gradient is estimated from the measured voltages.

#let runs = rows("committed_wind_and_feeder", method: ("tracker", "tracker_untold"))
#let delay = most(runs, "delay")
#let compared(row) = share(row.share_of_best_peer)
@plant-table has each plant, without a delay and with readings that come #delay steps late. On the slow wind the tracker has #compared(plant("wind_slow")) times the best peer's regret (@wind), and on the measured wind #compared(plant("wind_measured")) times. The measured wind often crosses the row. The best angles then flip to the other side, which no local method can follow at once.
On the feeder the tracker has #compared(plant("feeder")) times the regret of the #name(plant("feeder").best_peer), and #share(plant("feeder").share_of_best_peer_most) times on its worst seed. The feeder's curvature jumps whenever a voltage reaches its limit, and the tracker has to learn it anew each time.
A delay costs the peer more than it costs the tracker, which has #compared(plant("feeder", delay: delay)) times the peer's regret if it is told. The voltage then goes up to #number(plant("feeder", delay: delay).overvoltage)% beyond its limit, where doing nothing gives #number(plant("feeder", delay: delay, method: "fixed").overvoltage)%.

#let solar(name) = share(one("committed_plants", plant: name, method: "tracker").share_of_best_peer)
We also ran two solar plants from pvlib @pvlib. Tilting a panel†, the tracker has #solar("solar_gradient") times the best peer's regret from gradients, and #solar("solar_value") times from values. Setting a module's voltage from its power, it has #solar("power_point") times.

#listing(
  [The wind farm and the feeder: the tracker's regret as a multiple of the best peer's, and of that of doing nothing. Figures are medians over #runs.first().seeds seeds. The peers are always told the delay.],
  ("Plant", "Measured", "Delay in steps", "Best peer", "Regret ÷ best peer's", "Regret ÷ doing nothing"),
  values(runs, "plant").dedup().map(each => runs.filter(row => row.plant == each)).join().map(row => (
    marked(row.title, row), row.measures,
    if row.delay == 0 [none] else if row.method == "tracker" [#row.delay, tracker told] else [#row.delay, tracker not told],
    name(row.best_peer), spread(row, "share_of_best_peer"), share(row.share_of_fixed),
  )),
  placement: auto,
) <plant-table>

#picture("tracker_wind", width: 88%)[The wind farm in the slow wind, without a delay, on the seed whose result is the median.] <wind>

== Simulated costs outside the features <families>

#let drifts = (tones: "two tones", chirp: "chirp", smooth: "smooth noise", resonance: "resonance", walk: "random walk", jumps: "jumps")
#let by-drift(measures) = rows("committed_family", measures: measures, peer: "best", group: drifts.keys())
#let drift-names(measures, wins) = series(by-drift(measures).filter(row => (row.regret_mean < 1) == wins).map(row => drifts.at(row.group)))
Our _family_ of problems combines kinds of drift with shapes of cost, in one to five variables with noise. The optimum follows _two tones_, a _chirp_ of rising frequency, _smooth noise_, a _resonance_ that is driven by noise,
a _random walk_, or a slow sine with _jumps_. The cost is a quadratic, or one that flattens, or one that steepens, or a well that is concave far out. The tracker is given quadratic features for all of them. A second family
drifts more slowly, and gives only values.

@family has the results, and @gain splits them by drift. From gradients, the tracker has less regret than the best peer on #drift-names("gradient", true). It has more on #drift-names("gradient", false).
On its worst problem it has #share(family("gradient", peer: "pi").regret_worst) times the regret of the PI update.

From values, the choice of peer matters: the tracker has #share(family("value", peer: "extremum_seeking").regret_mean) times the regret of CERN's seeker, but
#share(family("value").regret_mean) times that of the best peer, and #share(family("value").regret_worst) times on its worst problem. Its 95% intervals hold the optimum #percent(family("gradient").coverage) of the time from gradients, and #percent(family("value").coverage) from values. On the worst kind of drift they hold it
#percent(least(by-drift("gradient") + by-drift("value"), "coverage")) of the time.

#listing(
  [The two families: the tracker's scores as multiples of each peer's. Means are geometric. A win is a problem on which the tracker has less regret.],
  ("Measured", "Peer", "Mean regret", "Worst regret", "Wins", "Mean late error", "Worst late error"),
  rows("committed_family", group: "all").map(row => (
    row.measures, if row.peer == "best" [*the best on each problem*] else { name(row.peer) },
    spread(row, "regret_mean"), share(row.regret_worst), [#row.regret_wins of #row.problems],
    spread(row, "late_error_mean"), share(row.late_error_worst),
  )),
  placement: auto,
) <family>

== Stress tests

The family is kind to the tracker, and the _soak_ is not. Its #number(soak-total("problems")) problems take #number(soak-total("steps")) steps, and have more kinds of drift and shape, some with no drift or no noise at all. Its _long runs_ have missing and wild readings, and
change abruptly from one problem to the next. Its _random problems_ are short, and have units that span many orders of magnitude. The peers meet neither the faults nor the odd units.

Over the whole soak, the tracker's mean regret is #share(soak-mean("regret_mean")) times the best peer's, where on the family it is #share(family("gradient").regret_mean) from gradients and #share(family("value").regret_mean) from values. Its worst is #share(most(soak, "regret_worst")) times (@soak-table).
A ratio is large wherever a tuned peer loses almost nothing, so we also divide by the larger of two regrets: that of gradient descent (SPGD from values), and that of standing still. The worst such ratio is #share(most(soak, "regret_worst_of_larger")).
The tracker raised an error on #how-many(soak-total("failures")) of the problems. It went over ten probe radii from the optimum on #how-many(soak-total("beyond_ten_radii")).

#listing(
  [The soak. Regret is a multiple of the best peer's, and its mean is geometric. Distances from the optimum are in probe radii.],
  ("Case", "Measured", "Problems", "Mean regret", "Worst regret", "Largest distance", "Problems beyond 10 radii"),
  soak.map(row => (marked(row.case, row), row.measures, row.problems, share(row.regret_mean), share(row.regret_worst), row.worst_excursion, row.beyond_ten_radii)),
  placement: auto,
) <soak-table>

#let troubles = rows("committed_troubles")
#let meanings = (
  "none": "nothing", "delay of 1": "readings come one step late", "delay of 3": "readings come three steps late",
  "frozen sensor": "the reading repeats for a while", "dead actuator": "one variable stops for a while", "no signal": "only noise is read for a while",
  "wrong sign": "every reading is negated", "failing region": "no reading where the optimum goes", penalties: "some readings are a large constant", rounding: "readings are coarsely rounded",
)
#let worst(column) = troubles.sorted(key: row => row.at(column)).last()
#let case(row) = [“#row.trouble”, from #row.measures\s]
@troubles adds the troubles of real hardware to a drifting well without bounds. The tracker is told of none of them. It strays at most #number(worst("furthest").furthest) probe radii from the optimum (#case(worst("furthest"))).
We call it _wrongly sure_ on a step if it reports that it is tracking, while its estimate is off by over half a radius and by over five standard errors. In the worst run it is wrongly sure on #percent(worst("share_lost").share_lost) of the steps (#case(worst("share_lost"))).

#listing(
  [Troubles of hardware†. Each cell gives the figure from gradients, and then that from values. Each case has #troubles.first().runs runs, and the table gives the worst. Distances are in probe radii. With the wrong sign, the late error cannot be small.],
  ("Trouble", "What goes wrong", "Largest distance", "Late error", "Steps wrongly sure", "Runs that warn"),
  values(troubles, "trouble").dedup().map(trouble => {
    let both(column, format) = rows("committed_troubles", trouble: trouble).map(row => format(row.at(column))).join(" / ")
    (trouble, meanings.at(trouble, default: none), both("furthest", number), both("late_error", number), both("share_lost", percent), both("warned", number))
  }),
  placement: auto,
) <troubles>

== Benchmarks against peers that are told more

#let count(score, ..wanted) = benchmarks(score, ..wanted).len()
On #count("regret") further problems the features express the cost exactly, and we add peers that are told more than the tracker. The _internal-model_ controller @bastianello2022 is given the true poles of the drift. Prediction-correction, by _extrapolation_ or by a _Taylor_ model, takes many gradients a step.
Eight of the problems are quadratics after the suite of SIMBO @simbo. Each is named for how its linear term moves, where $b$ is a random vector. Two come from tvopt @tvopt: a scalar cost that is not quadratic, and a quadratic in two variables whose drift no finite linear model generates.
In two more the optimum of a quadratic follows polar motion or a random walk. The last is the paper's quadratic.

@benchmarks has the scores. Against the best of all peers, the tracker wins #count("rms_error", verdict: "win") problems by late error, and #how-many(count("rms_error", verdict: "win", guided: 1)) of those guided its constants.
By regret it wins #count("regret", verdict: "win"), and #how-many(count("regret", verdict: "win", guided: 1)) of those did. A tie can hide a steady difference, because the instances vary from seed to seed. By medians alone, the best peer has less regret on
#benchmarks("regret").filter(row => row.best_peer_value < row.tracker).len() problems. Where the tracker ends at rounding error, all its regret comes from learning the curvature and the dynamics, which the peers are told or tuned to.
#let erratic = benchmarks("regret").sorted(key: row => row.tracker_most / row.tracker).last()
That start varies: on “#erratic.title” the worst seed has a regret of #number(erratic.tracker_most), where the median is #number(erratic.tracker).

#let duel(row) = (
  if row.verdict == "win" { strong(number(row.tracker)) } else { row.tracker },
  if row.verdict == "loss" { strong(number(row.best_peer_value)) } else { row.best_peer_value },
  name(row.best_peer).replace("tvopt ", ""),
)
#listing(
  [The tracker and the best peer for each score, as medians over #benchmarks("regret").first().seeds seeds. Bold marks a winner, where the ranges over the seeds are apart and above rounding error.
    Numbers after a peer's name are its steps of correction and of prediction.],
  ("Problem", [Late error, \ tracker], [Late error, \ best peer], [Best peer \ by late error], [Regret, \ tracker], [Regret, \ best peer], [Best peer \ by regret]),
  benchmarks("rms_error").map(row => (
    marked(row.title, row), ..("rms_error", "regret").map(score => duel(one("committed_headlines", problem: row.problem, score: score))),
  )),
  placement: auto,
) <benchmarks>

== What each mechanism buys, and what a step costs

#let ablated = rows("committed_ablation", problems: "all").sorted(key: row => -row.regret_ratio)
#let hardest(variant) = rows("committed_ablation", variant: variant).filter(row => row.problems != "all").sorted(key: row => row.regret_ratio).last()
#let mechanism(row) = (
  velocities: "drift models with a velocity", "damped oscillations": "drift models that oscillate", autoregression: "the fitted autoregression", modes: "exact modes",
  "curvature forgetting": "forgetting the curvature slowly", "curvature blame": "doubting all curvatures after a large error", "directed blame": "doubting the curvature along a large error", "outlier gate": "skipping outliers",
  "jump widening": "accepting a jump at once", caution: "shorter steps under an uncertain curvature", "trust region": "the trust region", probes: "probes",
  "response checks": "the supervisor", "rise watch": "checks when the readings get worse", "rival timings": "filters for other delays and lags at the start", softening: "doubting a curvature that predicts too much", overshoot: "a shorter step after an overshoot",
).at(row.variant, default: row.variant)
#let problem-set(row) = (
  gradients: "family, gradients", values: "family, values", random: "soak, no faults", faults: "soak, with faults", troubles: "troubles of hardware",
  hard: "abrupt changes of curvature, or a tiny radius", benchmarks: "benchmarks",
).at(row.problems, default: row.problems)
@ablation takes out the tracker's mechanisms one at a time. Several act only in rare cases, so the table also names the set of problems that misses each one most. The runs are short and closed loops are chaotic, so ratios near 1 are within chance.
#let without(variant) = one("committed_ablation", variant: variant, problems: "all")
Exact modes buy accuracy and not regret: without them, regret is #share(without("modes").regret_ratio) times as large, and late error #share(without("modes").late_error_ratio) times.

#listing(
  [Scores without a mechanism, as multiples of the whole tracker's. They are geometric means over #ablated.first().count problems, or over one set of them.],
  ("Without", "Regret", "Late error", "Set that suffers most", "Regret on that set"),
  ablated.map(row => (
    mechanism(row), share(row.regret_ratio), share(row.late_error_ratio), problem-set(hardest(row.variant)), share(hardest(row.variant).regret_ratio),
  )),
  placement: auto,
) <ablation>

#let timings = rows("committed_timings")
#let against(peer) = timings.filter(row => row.against != none and row.against.ends-with(peer))
#let cases(start) = timings.filter(row => row.case.starts-with(start))
#let times(found) = [#share(least(found, "ratio"))#if found.len() > 1 [ to #share(most(found, "ratio"))]]
#let slowest = against("1 + 1").sorted(key: row => row.value).last()
The tracker is slower than the simple peers. On small problems a step takes #span(least(against("5 + 5"), "value") / 1000, most(against("5 + 5"), "value") / 1000) ms. That is #times(against("5 + 5")) times as long as prediction-correction with five steps each of prediction and correction, timed in the same run.
The time grows steeply with the number of variables, and reaches #number(slowest.value / 1000) ms with #slowest.case.match(regex("n = (\d+)")).captures.first() of them. A search for exact modes pauses the loop, and the longest pause took #number(most(timings, "longest_pause_ms") / 1000)~s.
With that search switched off, the longest step on a random walk takes #times(cases("longest step")) times the median one. The machine was #timings.first().machine.
