#import "numbers.typ": *
#import "headlines.typ": *

#block(inset: (x: 1.6em, y: 0.4em), text(size: 9.5pt)[
  *Abstract.* Tripathi, Al Makdah and Pasqualetti @tripathi2025 track the minimiser of a cost whose parameters follow unknown linear
  dynamics, by identifying those dynamics from finitely many gradients. We wrote their method again and checked
  #rows("claims").len() of its claims. Of these, #verdicts("holds") are true as printed, among them the central result and both theorems, and #verdicts("holds in high precision") is true only in high precision.
  Another #verdicts("slip") are false as printed, but no conclusion falls with them. A conclusion falls with #verdicts("does not hold"): at the printed settings, the error on the cubic example grows.
  The method is fragile. Gradient noise of #number(noisy("paper").noise) gives it a relative error of #number(noisy("paper").rms), where our estimator has #number(noisy("modal").rms).
  We prove that the point need not be held still if it moves at random. The proof needs #measured("quadratic", "proposition_samples") samples where the paper's quadratic example uses #measured("quadratic", "samples").
  We also give an online tracker for drift
  that no exact model describes. On #descent.problems problems its regret (cost above the optimum, over the whole run) is in the geometric mean #number(descent.regret_mean) times that of
  gradient descent and #number(pi-update.regret_mean) times that of a PI update, both tuned in hindsight. From values alone it is
  #number(seeker.regret_mean) times that of extremum seeking. It gains nothing over gradient descent where the drift cannot be predicted. One command regenerates the figures, the tables and this text's numbers.
])

= Introduction

The best setting of a machine, a solar panel or a network drifts with its surroundings. Gradient descent follows such an optimum with a lag,
because it reacts to a change only after measuring it. A method that learns how the cost drifts can aim at where the optimum will be. The
paper that we reproduce shows how, if the cost is linear in parameters that obey a linear recurrence. In brief:

- *What holds.* The dynamics are recovered in their original coordinates, under the rank conditions of the paper's two theorems. The quadratic and
  the non-polynomial example reproduce in float64, the latter for a range of the initial state that the paper leaves open.
- *What does not.* The cubic example needs more digits than a measurement has, and at the printed settings its error grows. The other faults are slips (@reproduction).
- *What we add.* A condition for identification without holding the point still (@identifiability), an estimator for noisy logs (@estimator)
  and a tracker with no gains to tune (@tracker). @gain shows where the tracker gains. On #benchmark-count further benchmarks we set it against the
  best of all peers, some of which are told the true dynamics or take many gradients a step. By its error late in the run it
  #record-in-words("rms_error", "verdict")\; by whole-run regret it #record-in-words("regret", "verdict") (@experiments).

#picture("tracker_gain", placement: bottom)[The tracker's regret over the whole run, with default settings, as a share of that of a peer tuned in hindsight.
  Problems are grouped by how their optimum drifts. Random walks and jumps cannot be predicted.] <gain>

= Related work

Online gradient descent @zinkevich2003 takes one step on each cost as it arrives, and uses no model of the drift. Simonetto et al.
@simonetto2020 survey methods that do. Prediction-correction methods @simonetto2016 extrapolate the cost in time and then solve the
prediction; they need derivatives of the cost at more than one point a step. We run them through the package tvopt @tvopt.

A second line treats tracking as output regulation. Bastianello, Carli and Zampieri @bastianello2022 build the poles of the drift into the
algorithm, which removes the tracking error on quadratic costs, and Bianchin and Van Scoy @bianchin2024 show that exact tracking requires such
an internal model. SIMBO @simbo identifies the model as it runs. Casti and Zampieri @casti2024 let a quadratic cost follow a stochastic linear
model, with Kalman and $H_infinity$ designs. The paper that we reproduce differs in letting every parameter drift, the curvature included, under
unknown dynamics. Its successor @tripathi2026 admits noise, by Gauss-Markov and instrumental-variable estimates; we have not compared with it.

Where only the cost's value is measured, practice relies on extremum seeking, which we run from CERN's package @cernml, and in solar converters on
perturb and observe @femia2005. Dynamic Bayesian optimisation @bardou2024 also works from values; we have not compared with it either.

Our methods combine known parts: variable projection @golub1973, an information criterion @schwarz1978, and a bank of Kalman filters
@kalman1960 weighted by their likelihoods @magill1965 @raftery2010.
