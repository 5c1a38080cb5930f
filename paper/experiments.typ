#import "numbers.typ": *
#import "headlines.typ": *

= The tracker against its peers <experiments>

Each method is scored at the point that it chose before that step's measurement, probes included. _Regret_ is the sum of $f(x) - f(x^*)$ over
the run. The tracker has its defaults and a probe radius. From gradients the peers are
gradient descent and a _PI update_, $x(t+1) = x(t) - a y(t) - b sum_(s <= t) y(s)$. From values they are the _washout seeker_, which is the textbook extremum seeker, _CERN's seeker_, and SPGD.

We score the peers twice. A _transferred_ peer is the method and the settings that did best on another run of the same plant, with other drift and noise. That is what a user would have.
A peer in _hindsight_ is the method and the settings that do best on the very run that is scored, which no user could choose. We lead with the first.

We froze the tracker, and then ran these studies once, on seeds and days that it had never met. A dagger (†) marks a plant or problem that guided its design on other seeds or days.
For the rest, other problems of the same kind did. The marked problems of @benchmarks have only one instance, so there only the probes are new. #manual("benchmarks") defines them all.

== The problems <plants>

Others modelled the plants, and we set the tasks. The _wind farm_ is a row of turbines in FLORIS @floris, which yaw to steer their wakes aside. Only the total power is measured.
The _measured wind_ comes with PyWake @pywake, and the _slow wind_ is made up. The _feeder_ is a low-voltage grid from SimBench @simbench, in pandapower @pandapower.
We set the reactive power of its solar inverters, and the cost penalises both that power and voltages above a limit. So its curvature jumps whenever a voltage reaches the limit.
The solar plants come from pvlib @pvlib: we tilt a _panel_, and set the voltage of a _module_.

Our _family_ combines six kinds of drift (@gain) with four shapes of cost, in one to five variables with noise. The tracker is given quadratic features for all of them.
The _soak_ has more drifts and shapes. Its _long runs_ have missing and wild readings, and change abruptly from one problem to the next. The peers meet the same faults, behind a simple screen, and are tuned anew for each problem.
Its _random problems_ are short, and have units that span many orders of magnitude.

== Regret

#let solar = (solar_gradient: "solar panel", solar_value: "solar panel", power_point: "solar module")
// Each case is a title, and a function from the tuning to its row.
#let cases = (
  ..("gradient", "value").map(measures => ([family], tuning => family(measures, tuning: tuning))),
  ..rows("committed_wind_and_feeder", tuning: "transferred", peer: "best").map(row => (
    marked(row.title, row) + if row.delay > 0 [, delay #row.delay] + if row.method == "tracker_untold" [, untold],
    tuning => plant(row.plant, delay: row.delay, method: row.method, tuning: tuning),
  )),
  ..rows("committed_plants", tuning: "transferred", peer: "best").map(row => (
    marked(solar.at(row.plant), row), tuning => record("plants", plant: row.plant, tuning: tuning),
  )),
  ..rows("committed_soak", tuning: "transferred", peer: "best").filter(row => row.case != "all").map(row => (
    [soak, #row.case], tuning => soak(case: row.case, measures: row.measures, tuning: tuning),
  )),
)
#let wins(row) = [#row.wins of #row.runs]
#let lost(tuning) = cases.filter(((_, at)) => at(tuning).regret_share == none or at(tuning).regret_share > 1).len()
@regrets has the results. By the median, the tracker has more regret than the transferred peer in #lost("transferred") of its #cases.len() cases, and more than the peer in hindsight in #lost("hindsight").
On the family it beats the transferred peer in #wins(family("gradient")) runs from gradients, and in #wins(family("value")) from values. In #(family("gradient").peer_ruined + family("value").peer_ruined) of all those runs, that peer loses over ten times as much as it would in hindsight.

The _start_ is the first fifth of a run, or the first tenth on a plant. It holds the approach to the optimum and the tracker's learning, so the _rest_ says more about a long run.
In the slow wind, for example, the ratio is #ratio(plant("wind_slow").start_share) over the start and #ratio(plant("wind_slow").rest_share) over the rest. The peers are tuned for the whole run.

#listing(
  [The tracker's regret as a multiple of the best peer's, so below 1 is better. Figures are medians over the runs, but for the worst. A delay is in steps, and the peers are always told of it. The feeder starts at night, when a peer loses nothing.],
  ("Problem", "Reads", [Usual peer, \ transferred], [Transferred, \ whole run], [ \ start], [ \ rest], [ \ worst], [ \ wins], [Hindsight, \ whole run], [ \ rest], [ \ wins]),
  cases.map(((title, at)) => {
    let (ours, best) = (at("transferred"), at("hindsight"))
    (
      title, ours.measures, name(ours.usual_peer), strong(typical(ours)), ratio(ours.start_share), ratio(ours.rest_share), ratio(ours.regret_share_most), wins(ours),
      typical(best), ratio(best.rest_share), wins(best),
    )
  }),
  size: 7.5pt,
  placement: auto,
) <regrets>

#picture("tracker_gain")[The tracker's regret as a multiple of the best peer's: on the family by its drift, and below the line on the feeder and the wind farm. Single runs and ranges are against the transferred peer. Ratios are cut off at a factor of 100.] <gain>

On the feeder the voltage goes up to #number(plant("feeder").overvoltage)% beyond its limit, against #number(plant("feeder").peer_overvoltage)% with the transferred peer and #number(plant("feeder", peer: "fixed").peer_overvoltage)% with no control.
On the family, the tracker's 95% intervals hold the optimum #percent(family("gradient").coverage) of the time from gradients, and #percent(family("value").coverage) from values.

== Limits that can only be measured

The paper names constraints as open. We pose the feeder again, as the least reactive power that keeps each voltage under its limit, and put a drifting well behind a swaying wall and inside a ball.
The peer is projected gradient descent, which is told the limits' Jacobian. The tracker sees only their readings. _Charged_ regret adds each violation at twice the largest Lagrange multiplier (@limits).

#listing(
  [Measured limits, as medians over the runs. The ratios are of the tracker's charged regret to the peer's. Pairs give the tracker's figure, and then the transferred peer's.],
  ("Problem", [Jacobian's \ error], [Ratio, \ transferred], [Ratio, \ hindsight], "Cost", "Violation", [Steps beyond \ a limit]),
  rows("committed_limits", tuning: "transferred").map(row => {
    let both(column, format) = [#format(row.at(column)) / #format(row.at("peer_" + column))]
    let best = one("committed_limits", title: row.title, jacobian_error: row.jacobian_error, tuning: "hindsight")
    (marked(row.title, row), percent(row.jacobian_error), strong(typical(row)), typical(best), both("cost", number), both("violation", number), both("beyond", percent))
  }),
  size: 7.5pt,
  placement: auto,
) <limits>

== The probe radius

#let radii = rows("committed_probe_radii")
The tracker has no gains, but its user must choose the probe radius. @radii shows what a poor choice costs on a third of the family, where the usual radius is about the size of the optimum's path.

#listing(
  [Regret at other probe radii, as a multiple of that at the usual one. Each cell gives the median for the whole run, and in brackets that for the rest after the start.],
  ("Radius ÷ the usual one", ..values(radii, "factor").dedup().map(str)),
  ("gradient", "value").map(measures => (
    [from #measures\s, #rows("committed_probe_radii", measures: measures).first().runs problems],
    ..rows("committed_probe_radii", measures: measures).map(row => [#typical(row) (#ratio(row.rest_share))]),
  )),
) <radii>

== Faults

In the soak's #number(soak().runs) problems and #number(soak().steps) steps, the tracker went at most #number(soak().worst_excursion) probe radii from the optimum. It went over ten radii on #how-many(soak().beyond_ten_radii) of them, and the transferred peer on #how-many(soak().peer_beyond_ten_radii).
It raised an error on #how-many(soak().failures).

#let troubles = rows("committed_troubles")
#let meanings = (
  "none": "nothing", "delay of 1": "readings come one step late", "delay of 3": "readings come three steps late",
  "delay of 7": "readings come seven steps late", "delay begins": "two steps late from mid-run on", "slow meter": "each reading comes twice", "sign flips": "negated from mid-run on",
  "slew limit": "moves are at most 0.15 a step", backlash: "the gears have a play of 0.2",
  "frozen sensor": "the reading repeats for a while", "dead actuator": "one variable stops for a while", "no signal": "only noise is read for a while",
  "wrong sign": "every reading is negated", "failing region": "no reading where the optimum goes", penalties: "some readings are a large constant", rounding: "readings are coarsely rounded",
)
#let worst(column) = troubles.sorted(key: row => row.at(column)).last()
#let case(row) = [“#row.trouble”, from #row.measures\s]
@troubles adds the troubles of real hardware to a drifting well without bounds. The tracker is told of none of them. It strays at most #number(worst("furthest").furthest) probe radii from the optimum (#case(worst("furthest"))).
We call it _wrongly sure_ on a step if it reports that it is tracking, while its estimate is off by over half a radius and by over five standard errors. In the worst run it is wrongly sure on #percent(worst("share_lost").share_lost) of the steps (#case(worst("share_lost"))).

#listing(
  [Troubles of hardware†. Each cell gives the figure from gradients, and then that from values. Each case has #troubles.first().runs runs, and the table gives the worst. Distances are in probe radii, and the late error is their RMS over the last steps. With the wrong sign, the late error cannot be small.],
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

@benchmarks has the scores, where _late error_ is the RMS of $|x - x^*|$ after the start. These peers are tuned only in hindsight, and anew for each score. Against the best of all peers, the tracker wins #how-many(count("rms_error", verdict: "win")) of the problems by late error, and #how-many(count("rms_error", verdict: "win", guided: 1)) of those guided its constants.
By regret it wins #how-many(count("regret", verdict: "win")), and #how-many(count("regret", verdict: "win", guided: 1)) of those did. A tie can hide a steady difference, because the instances vary from seed to seed. By medians alone, the best peer has less regret on
#benchmarks("regret").filter(row => row.best_peer_value < row.tracker).len() problems. Where the tracker ends at rounding error, all its regret comes from the start, when it learns what the peers are told.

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
  "curvature forgetting": "forgetting the curvature slowly", "directed blame": "doubting the curvature along a large error", "outlier gate": "skipping outliers",
  "jump widening": "accepting a jump at once", caution: "shorter steps under an uncertain curvature", "trust region": "the trust region", probes: "probes",
  "response checks": "the supervisor", softening: "doubting a curvature that predicts too much",
).at(row.variant, default: row.variant)
#let problem-set(row) = (
  gradients: "family, gradients", values: "family, values", random: "soak, no faults", faults: "soak, with faults", troubles: "troubles of hardware",
  penalty: "a penalty that switches on", hard: "abrupt changes of curvature, or a tiny radius", benchmarks: "benchmarks",
).at(row.problems, default: row.problems)
@ablation takes out the tracker's mechanisms one at a time. Several act only in rare cases, so the table also names the set of problems that misses each one most. The runs are short and closed loops are chaotic, so ratios near 1 are within chance.
#let without(variant) = one("committed_ablation", variant: variant, problems: "all")
Without exact modes, regret is #share(without("modes").regret_ratio) times as large, and late error #share(without("modes").late_error_ratio) times.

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
#let timed(start) = timings.filter(row => row.case.starts-with(start))
#let times(found) = [#share(least(found, "ratio"))#if found.len() > 1 [ to #share(most(found, "ratio"))]]
#let slowest = against("1 + 1").sorted(key: row => row.value).last()
On small problems a step of the tracker takes #span(least(against("5 + 5"), "value") / 1000, most(against("5 + 5"), "value") / 1000) ms. That is #times(against("5 + 5")) times as long as prediction-correction with five steps each of prediction and correction, timed in the same run.
The time grows steeply with the number of variables, and reaches #number(slowest.value / 1000) ms with #slowest.case.match(regex("n = (\d+)")).captures.first() of them. A search for exact modes pauses the loop, and the longest pause took #number(most(timings, "longest_pause_ms") / 1000)~s.
With that search switched off, the longest step takes #times(timed("longest step")) times the usual one. The machine was #timings.first().machine.
