#import "numbers.typ": *

= The paper's method

The cost is $f(x, t) = g(x)^top z(t)$ with known features $g: RR^n -> RR^p$ and hidden
$z(t+1) = A z(t)$. Its gradient $y = C(x) z$ is linear in $z$. The method has three stages.

+ *Hold.* Until $t = N_0$ the point stays at $x_0$, so the gradients are the output of a
  time-invariant system. The SVD of their Hankel matrix and a shift equation give $A$ and $z$ up to
  an unknown change of coordinates $T$.
+ *Move.* Until $t = N$ the point follows gradient descent. These gradients are linear in the $p^2$
  entries of $T^(-1)$, through a matrix $M$. Least squares gives $T$, and with it the true coordinates.
+ *Predict.* From then on no gradient is measured. The predicted cost is minimised in closed form if
  it is quadratic, and otherwise by a fixed number of gradient steps (Algorithm 1).

= Results

Tracking error is the root mean square of $|x - x^*| \/ |x^*|$ over the steps after $N$. The optimum
$x^*$ comes from a separate Newton solve with the true $z$.

#picture("figure1")[The quadratic example. Shading marks the two phases in which data are collected.]
#picture("figure2")[Distance from the optimum. The cubic's is Algorithm 1's own error.]
#picture("figure3")[The cubic example, on symmetric log axes. Gaps are times with no local minimiser.]
#picture("figure4")[The non-polynomial example. Here too the error after $N$ is the solver's.]

#listing(
  [Identification: the largest relative error of $z(t)$ up to the last step. For a refused model it
    is the error of the bare formulas. The modal rows are our estimator of section 4.],
  ("Experiment", "Method", "Precision", "Outcome", "As a vector", "Worst entry"),
  rows("identification").map(row => (
    row.experiment, row.method, row.precision, row.outcome, row.z_error, row.worst_entry,
  )),
)

#let tracking(name, method) = {
  let found = rows("tracking", experiment: name, method: method)
  if found == () { none } else if found.first().error == none { found.first().note } else {
    found.first().error
  }
}
#listing(
  [Tracking error. "Model alone" minimises the identified cost exactly; "solver alone" gives the
    paper's solver the true $z$; "lagged" is Algorithm 1 as printed.],
  ("Experiment", "Gradient descent", "Paper", "Model alone", "Solver alone", "Lagged", "Modal (ours)"),
  rows("identification").map(row => row.experiment).dedup().map(name => (
    name,
    ..("gradient_descent", "paper", "paper_exact_solver", "paper_true_z", "paper_lagged", "modal")
      .map(method => tracking(name, method)),
  )),
)

= Where we depart from the paper

#let condition(experiment, name) = cell(
  "rank_conditions", "condition_number", experiment: experiment, precision: "50 digits", name: name,
)

/ Working precision: On the cubic the Hankel matrix has condition number
  #condition("cubic", "Rank of the Hankel matrix, (A1) to (A3)") and $M$ has
  #condition("cubic", "Rank of M"). On the non-polynomial example $M$ has
  #condition("nonpolynomial", "Rank of M"). Their ranks are full, but not in float64. We run both
  with 50 digits in the data and the arithmetic, which no instrument delivers.
/ The cubic's features: In Kronecker form, equal monomials give equal columns of $C$ and repeated
  eigenvalues. We merge them, which leaves the cost unchanged. The printed form stays as the
  experiment `cubic_as_printed`, which the rank conditions reject (see the appendix).
/ The cubic's optimum: A cubic is unbounded below, so we track a local minimiser. It runs away: at the
  last step gradient descent is
  #cell("tracking", "final_distance", experiment: "cubic", method: "gradient_descent") from it.
/ The closed form: The minimiser of $x^top H x + b^top x$ is $-1/2 H^(-1) b$. The paper omits the half.
/ Algorithm 1: It uses at step $t + 1$ the solution of step $t$. We plot that solution at step $t$,
  and list the lagged error too.
/ The shift equation: With one variable, $p$ block rows give one equation too few. We use every held
  sample.
/ The Kronecker lemma: The null space of a Kronecker product is a sum of subspaces, not a union.
  Theorem 1 does not need the lemma: if $C(t) k = 0$ for all $t$, then $M (w times.o k) = 0$.
/ Gaps and slips: We read $N_0$ as the last held time, and follow the body text where the captions of
  the paper's Figures 3 and 4 repeat values of its Figure 1. The paper gives no $z(0)$ for the
  non-polynomial example and no dynamics for its Example 1; we chose them.

#picture("precision")[The error of the paper's formulas falls with the working precision.]
