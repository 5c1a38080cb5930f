#import "numbers.typ": *
#import "headlines.typ": *

#let wind-shares = ("wind_slow", "wind_measured").map(each => plant(each))

#block(inset: (x: 1.6em, y: 0.4em), text(size: 9.5pt)[
  *Abstract.* Tripathi, Al Makdah and Pasqualetti @tripathi2025 track the minimiser of a cost whose parameters follow unknown linear
  dynamics, by identifying those dynamics from finitely many gradients. We wrote their method again and checked
  #rows("claims").len() of its claims. Of these, #verdicts("holds") are true as printed, among them the central result and both theorems, and #verdicts("holds in high precision") is true only in high precision.
  Another #verdicts("slip") are false as printed, but no conclusion falls with them. A conclusion falls with only #verdicts("does not hold") claim: at the printed settings, the error on the cubic example grows.

  The method is fragile. Gradient noise of #number(noisy("paper").noise) gives it a relative error of #number(noisy("paper").rms). Our estimator has #number(noisy("modal").rms) on the same data, or
  #number(noisy("modal", sweep: "dense_A").rms) if the dynamics are made slightly dense. We prove that the point need not be held still if it moves at random. The proof needs
  #measured("quadratic", "proposition_samples") random points where the paper's quadratic example uses #measured("quadratic", "samples") samples.

  We also give an online tracker, and compare its regret with that of the best peer, tuned in hindsight. On simulated costs of our own it has
  #share(family("gradient").regret_mean) times that peer's regret from gradients, and #share(family("value").regret_mean) times from values alone. On a wind farm that others modelled it has
  #share(least(wind-shares, "share_of_best_peer")) to #share(most(wind-shares, "share_of_best_peer")) times the peer's, and on a power grid #share(plant("feeder").share_of_best_peer) times. In stress tests with faulty readings and arbitrary units it has
  #share(soak-mean("regret_mean")) times. Problems of all these kinds guided its design.
])

= Introduction

The best setting of a machine, a wind farm or a network drifts with its surroundings. Gradient descent follows such an optimum with a lag,
because it reacts to a change only after measuring it. A method that learns how the cost drifts can aim at where the optimum will be. The
paper that we reproduce shows how, if the cost is linear in parameters that obey a linear recurrence.

- *What holds.* The dynamics are recovered in their original coordinates, under the rank conditions of the paper's two theorems. The quadratic example
  reproduces in float64. So does the non-polynomial example, for #percent(working-states.len() / states.len()) of the initial states that we tried; the paper gives none.
- *What does not.* The cubic example needs more digits than a measurement has, and at the printed settings its error grows. The other faults are slips (@reproduction).
- *What we add.* We give a condition for identification from a moving point (@identifiability), an estimator for noisy logs (@estimator),
  and a tracker with no gains to tune (@tracker). @gain shows where the tracker gains and where it loses.

#picture("tracker_gain", placement: bottom)[The tracker's regret, which is the cost that it loses over a whole run, divided by that of the best peer tuned in hindsight.
  Above the horizontal line are our simulated costs, grouped by how their optimum drifts (@families). Below it are plants that others modelled (@plants).] <gain>

= Related work

Online gradient descent @zinkevich2003 takes one step on each cost as it arrives, and uses no model of the drift. Simonetto et al.
@simonetto2020 survey methods that do. Prediction-correction methods @simonetto2016 extrapolate the cost in time and then solve the
prediction. They need derivatives of the cost at more than one point a step. We run them through the package tvopt @tvopt.

A second line of work treats tracking as output regulation. Bastianello, Carli and Zampieri @bastianello2022 build the poles of the drift into the
algorithm, which removes the tracking error on quadratic costs. Bianchin and Van Scoy @bianchin2024 show that exact tracking requires such
an internal model, and SIMBO @simbo identifies the model as it runs. Casti and Zampieri @casti2024 let a quadratic cost follow a stochastic linear
model, with Kalman and $H_infinity$ designs. The paper that we reproduce differs in letting every parameter drift under unknown dynamics, the curvature included.
Its successor @tripathi2026 admits noise. We have not compared with it.

Where only the cost's value is measured, practice relies on a dither. Extremum seeking @krstic2000 adds sinusoids to the point, and correlates them with the readings. In Scheinker's
variant @scheinker2020, which CERN's package implements @cernml, the reading advances the dither's phase instead. Stochastic parallel gradient descent (SPGD), also known as
simultaneous perturbation @spall1992, uses random signs. We compare with all three. Time-varying Bayesian optimisation @bardou2024 also works from values, and is not among our peers.
