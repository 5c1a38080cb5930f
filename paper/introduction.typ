#import "numbers.typ": *
#import "headlines.typ": *

#block(inset: (x: 1.6em, y: 0.4em), text(size: 9.5pt)[
  *Abstract.* Tripathi, Al Makdah and Pasqualetti @tripathi2025 track the minimiser of a cost whose parameters follow unknown linear
  dynamics, by identifying those dynamics from finitely many gradients. We wrote their method again and checked
  #rows("claims").len() of its claims. Of these, #verdicts("holds") are true as printed, among them the central result and both theorems, and #verdicts("holds in high precision") is true only in high precision.
  Another #verdicts("slip") are false as printed, but no conclusion falls with them. We could not reproduce #verdicts("not reproduced") claim, that the error on the cubic example decays to zero. It ends at #cubic-share of gradient descent's, which looks like zero on a linear axis.

  The method is fragile. Gradient noise of #number(noisy("paper").noise) gives it a relative error of #number(noisy("paper").rms). Our estimator has #number(noisy("modal").rms) on the same data, or
  #number(noisy("modal", sweep: "dense_A").rms) if the dynamics are made slightly dense. We prove that the point need not be held still if it moves at random. The proof needs
  #measured("quadratic", "proposition_samples") random points where the paper's quadratic example uses #measured("quadratic", "samples") samples.

  We also give an online tracker, and compare its median regret with that of the best peer that was tuned on another run of the same plant. On simulated costs of our own it has
  #typical(family("gradient")) times that peer's regret from gradients, and #typical(family("value")) times from values alone. On a wind farm in measured wind it has
  #typical(plant("wind_measured")) times, and on a power grid #typical(plant("feeder")) times. Against peers that are tuned in hindsight, these four figures are
  #series((family("gradient", tuning: "hindsight"), family("value", tuning: "hindsight"), plant("wind_measured", tuning: "hindsight"), plant("feeder", tuning: "hindsight")).map(typical)).
])

= Introduction

The best setting of a machine, a wind farm or a network drifts with its surroundings. Gradient descent follows such an optimum with a lag,
because it reacts to a change only after measuring it. A method that learns how the cost drifts can aim at where the optimum will be. The
paper that we reproduce shows how, if the cost is linear in parameters that obey a linear recurrence.

- *What holds.* The dynamics are recovered in their original coordinates, under the rank conditions of the paper's two theorems. The quadratic example
  reproduces in float64. So does the non-polynomial example, for #percent(working-states.len() / states.len()) of the initial states that we tried; the paper gives none.
- *What does not.* The cubic example needs more digits than a measurement has, and at the printed settings its error drops and then grows. The other faults are slips (@reproduction).
- *What we add.* We give a condition for identification from a moving point (@identifiability), an estimator for noisy logs (@estimator),
  and an online tracker (@tracker). @experiments shows where the tracker gains and where it loses.
