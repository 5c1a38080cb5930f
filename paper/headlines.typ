// Results that several sections quote. Who wins is counted here, never written down.
#import "numbers.typ": *

#let family(measures, peer, group: "all") = one("committed_family", measures: measures, peer: peer, group: group)
#let descent = family("gradient", "gradient_descent")
#let pi-update = family("gradient", "pi")
#let seeker = family("value", "extremum_seeking")

#let benchmarks(score, ..wanted) = rows("committed_headlines", score: score, ..wanted)
#let benchmark-count = benchmarks("regret").len()

// Wins, ties and losses on the benchmarks, against the opponent that the column `verdict` is about.
#let record(score, verdict) = ("win", "tie", "loss").map(word => benchmarks(score).filter(row => row.at(verdict) == word).len())
#let record-in-words(score, verdict) = {
  let (wins, ties, losses) = record(score, verdict)
  [wins #wins, ties #ties and loses #losses]
}

#let noisy(method, noise: 1e-6) = one("committed_sweeps", sweep: "noise", noise: noise, method: method)
#let verdicts(word) = rows("claims", verdict: word).len()
#let measured(subject, quantity) = cell("measurements", "value", subject: subject, quantity: quantity)
#let tolerance = rows("claims").first().tolerance

// The choices of z(0) for the non-polynomial example, and those for which it runs in float64.
#let states = rows("initial_states")
#let working-states = states.filter(row => (row.worst_entry, row.distance).all(error => error != none and error < tolerance))
