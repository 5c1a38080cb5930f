#import "numbers.typ": *

= Our tracker <tracker>

The tracker chooses $x(t)$, is told one gradient or one value, and repeats. It never stops measuring. The user gives it one scale, the _probe radius_, over which the cost is roughly quadratic. This section gives its idea;
#manual("tracker") specifies it. From gradients, its model is
$ y(t) = C(x(t)) z + d(t) + e(t), $ <drift>
where the parameters $z$ change slowly and carry the curvature, the added slope $d$ drifts, and $e$ is noise. From values, the cost's level drifts too. With quadratic features this is a local model of any smooth cost.

- *It predicts the drift.* A bank of Kalman filters @kalman1960 holds candidate models of $d$, such as a random walk, a velocity and damped oscillations. Each is weighted by how well it has predicted lately @magill1965 @raftery2010.
  A second stage estimates $z$ from what the bank leaves unexplained @friedland1969.
- *It uses exact modes where there are any.* If the drift looks like a sum of modes, our estimator fits them, and they take over for as long as they predict better. This is the paper's case, and without noise it brings the error down to rounding.
- *It steps to the predicted minimiser.* The step is Newton's, shortened where the curvature is uncertain and kept within a trust region. A small probe is added, which shrinks as the estimate improves.
- *It checks that the plant responds.* Under feedback, any wrong response can be explained as drift, so a supervisor tests the model with moves of its own.
