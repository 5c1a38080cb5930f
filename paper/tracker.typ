#import "numbers.typ": *

= Our tracker <tracker>

The tracker chooses $x(t)$, is told one gradient or one value, and repeats. It never stops measuring. The user gives it one scale, the _probe radius_, over which the cost is roughly quadratic. Lengths below are in that unit, and #manual("tracker") has the constants.
From gradients, its model is
$ y(t) = C(x(t)) z + d(t) + e(t), $ <drift>
where the parameters $z$ change slowly and carry the curvature, the added slope $d$ drifts, and $e$ is noise. From values, the cost's level drifts too. With quadratic features this is a local model of any smooth cost.

The tracker keeps an _anchor_, the last point that is known to be good. Each step does the following.

+ *Screen.* A missing reading, a recurring penalty value or an exact repeat of a noisy reading is a miss. After a few misses, go back to the last point that gave a reading.
+ *Filter.* A bank of Kalman filters @kalman1960 holds candidate models of $d$, such as a random walk, a velocity and damped oscillations. Each is weighted by how well it has predicted lately @magill1965 @raftery2010.
  A second stage estimates $z$ from their innovations @friedland1969.
+ *Try exact modes.* Now and then our estimator fits modes to the history. They replace the bank while they predict better. This is the paper's case, and without noise it brings the error down to rounding.
+ *Step* to the predicted minimiser by Newton's method, within a trust region and within a _reach_ of the anchor. Add a probe in proportion to the minimiser's standard error.
+ *Keep measured limits.* Each output is a local quadratic on a drifting level, filtered in the same way. Sequential quadratic programming keeps the ask one standard error inside its predicted bounds.
+ *Check.* Under feedback, any wrong response can be explained as drift. So now and then, and near the end of the reach, a random pulse replaces the probe. A sequential likelihood-ratio test sets “responds as believed” against “does not respond”. If it passes at a minimum, the anchor moves there.
+ *Test.* If the check fails, stop the feedback and move at random about the anchor. Regress the readings on the moves at each delay and lag. Go on with that timing if the response is convex, and otherwise hold and name the cause.
