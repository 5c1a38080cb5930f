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
#let family(measures, peer: "best") = one("committed_family", measures: measures, peer: peer, group: "all")
#let benchmarks(score, ..wanted) = rows("committed_headlines", score: score, ..wanted)
#let plant(name, delay: 0, method: "tracker") = one("committed_wind_and_feeder", plant: name, delay: delay, method: method)

#let soak = rows("committed_soak")
#let soak-total(column) = values(soak, column).sum()
// The geometric mean over all of the soak's problems, from those of its rows.
#let soak-mean(column) = calc.exp(soak.map(row => row.problems * calc.ln(row.at(column))).sum() / soak-total("problems"))

// The mark of a problem that guided the tracker's design or constants.
#let marked(title, row) = [#title#if row.guided == 1 [†]]
