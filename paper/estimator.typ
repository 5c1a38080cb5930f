#import "numbers.typ": *

= Our estimator <estimator>

== The idea

Our _modal estimator_ is given the features and a log of times, points and readings. The points may move freely, and the times may be uneven. This section gives its idea;
#manual("estimator") specifies it. It fits
$ y(t) = R(x(t)) z(t) + e(t), quad z(t) = sum_k v_k (t) lambda_k^t + B u(t), $ <modes>
where $e$ is white noise. The sum holds the _exact modes_. Each $v_k$ is a constant vector or, for a ramp, a polynomial in $t$. The last term is the _random part_: the entries of $u$ are autoregressions, and
$B$ says how much each moves each parameter. The paper's model is the case of constant $v_k$, with $B = 0$ and $e = 0$.

Three things set it apart from the paper's method.

- *It fits all samples at once.* For given poles the $v_k$ follow from linear least squares, so only the poles need a nonlinear search. This is variable projection @golub1973.
- *It leaves out what the data do not support.* The paper's method estimates all $p^2 + p$ numbers of a dense model. If each parameter takes part in few modes, far fewer suffice. A local search
  adds and drops terms to lower an information criterion @schwarz1978.
- *It allows for drift that no modes describe.* Measured drift is seldom a sum of modes. The random part is kept if the data are more probable with it.

The forecast is the minimiser of the predicted cost. The covariance of the fit, and of the random drift still to come, gives its standard errors.
