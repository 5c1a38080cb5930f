// Results that several sections quote. Who wins is counted here, never written down.
#import "numbers.typ": *

// The paper
#let verdicts(word) = rows("claims", verdict: word).len()
#let measured(subject, quantity) = cell("measurements", "value", subject: subject, quantity: quantity)
#let cubic-share = [#calc.round(100 * one("measurements", subject: "cubic", quantity: "share_of_descent").value, digits: 1)%]
#let tolerance = rows("claims").first().tolerance

// The choices of z(0) for the non-polynomial example, and those for which it runs in float64.
#let states = rows("initial_states")
#let working-states = states.filter(row => (row.worst_entry, row.distance).all(error => error != none and error < tolerance))

// The estimator
#let noisy(method, sweep: "noise") = one("committed_sweeps", sweep: sweep, noise: 1e-6, method: method)

// The tracker
// Each gives the tracker's record against the best peer, transferred unless `tuning` says otherwise.
#let record(table, ..wanted) = one("committed_" + table, ..((tuning: "transferred", peer: "best") + wanted.named()))
#let family(measures, ..wanted) = record("family", measures: measures, group: "all", ..wanted)
#let plant(name, ..wanted) = record("wind_and_feeder", ..((plant: name, delay: 0, method: "tracker") + wanted.named()))
#let soak(..wanted) = record("soak", ..((case: "all", measures: "both") + wanted.named()))
#let benchmarks(score, ..wanted) = rows("committed_headlines", score: score, ..wanted)

// A table leaves an infinite ratio empty.
#let ratio(value) = if value == none [∞] else { share(value) }
#let typical(row) = ratio(row.regret_share)

// The mark of a problem that guided the tracker's design or constants.
#let marked(title, row) = [#title#if row.guided == 1 [†]]
