#import "numbers.typ": *
#import "headlines.typ": *

= The paper's method <method>

The cost is $f(x, t) = g(x)^top z(t)$. The features $g: RR^n -> RR^p$ are known; the parameters $z(t)$ and
their dynamics are not. One gradient is measured at each step, at a point $x(t)$ of our choice:
$ z(t+1) = A z(t), quad y(t) = C(x(t)) z(t), quad C = partial g^top \/ partial x. $ <model>
The paper assumes that (A1) $A$ has distinct, non-zero eigenvalues; (A2) the pair $(A, z(0))$ is controllable;
(A3) the pair $(A, C(x_0))$ is observable; and (A4) $x$ stays at $x_0$ up to a time $N_0 >= 2p - 2$.
The method has three stages.

*Hold.* While $x = x_0$, @model is time-invariant, and Kung's realisation algorithm @kung1978 applies. Let
$overline(O)$ hold the leading $p$ left singular vectors of the block Hankel matrix $Y_h = [y(i+j)]$, and let
$overline(O)_1$ and $overline(O)_2$ be $overline(O)$ without its last and without its first block row. Then
$overline(A) = overline(O)_1^+ overline(O)_2$ equals $T A T^(-1)$ for some unknown $T$, and the columns of
$overline(O)^+ Y_h$ start the sequence $overline(z)(t) = T z(t)$.

*Move.* The minimiser depends on $z$ itself, so $T$ has to be found. Up to time $N$ the point follows gradient
descent, and each gradient $y(t) = C(t) T^(-1) overline(z)(t)$ is linear in $T^(-1)$, where $C(t) = C(x(t))$.
Stacked, the gradients equal $M "vec"(T^(-1))$, so least squares gives $T$ if $M$ has full column rank $p^2$:
$ M = mat(delim: "[", overline(z)(N_0+1)^top times.o C(N_0+1); dots.v; overline(z)(N)^top times.o C(N)), quad
  W = mat(delim: "[", (bold(1)^top times.o C(N_0+1)) Lambda^0; dots.v; (bold(1)^top times.o C(N)) Lambda^(N-N_0-1)). $ <matrices>
Here $Lambda = "diag"(lambda_1, dots, lambda_p) times.o I_p$ holds the eigenvalues of $A$. The paper's
*Theorem 1* says that $M$ has full column rank only if the stacked $C(t)$ has; its *Theorem 2*, that $M$ has
full column rank exactly when $W$ has.

*Predict.* After $N$ nothing is measured. The forecast cost is minimised in closed form if it is quadratic.
Otherwise the paper's Algorithm 1 takes $D$ gradient steps of size $beta$ on it, starting from the last answer.

= Results of the reproduction <reproduction>

We found no public code, and we never saw the published plots, because the paper's source has no images. We drew @figure1 to @figure4
from its text and captions, and they keep its numbers. The optimum $x^*(t)$ comes from Newton's method on the true $z(t)$. _Tracking error_ is the
root mean square (RMS) of #box[$abs(x - x^*) \/ abs(x^*)$] over the steps after $N$.

#place(top, float: true, block(height: 100%, stack(
  spacing: 1fr,
  [#picture("figure1", placement: none)[The quadratic example: the predicted and the optimal solution. In each figure, $x$ is held up to $N_0$ and descends up to $N$. After $N$ the paper's method measures nothing.] <figure1>],
  [#picture("figure2", placement: none)[The errors of the paper's method and of gradient descent. Panel (c) is our addition.] <figure2>],
  [#picture("figure3", placement: none)[The cubic example, on symmetric log axes. Gaps in the optimum are times with no local minimiser.] <figure3>],
  [#picture("figure4", placement: none)[The non-polynomial example: the solution and its error.] <figure4>],
)))

== The examples

#let jitter = one("rounding", experiment: "quadratic")
#let cubic-readings = rows("rounding", experiment: "cubic")
#let cubic = one("tracking", experiment: "cubic", method: "paper")

@ranks gives the rank conditions of each example. The workflow checks them between identifying and solving.

#let checked = (
  ("quadratic", "float64", [Quadratic]), ("cubic_as_printed", "50 digits", [Cubic as printed]), ("cubic", "float64", [Cubic, merged]),
  ("cubic", "50 digits", [Cubic, merged]), ("nonpolynomial_scaled", "float64", [Non-polynomial]),
)
#let rank(row) = if row.rank == none [–] else {
  let found = [#row.rank of #row.required]
  if row.status != "holds" { text(fill: rgb("#A83C00"), strong(found)) } else if row.condition_number == none or row.name.starts-with("(A1)") { found } else [#found (#number(row.condition_number))]
}
#listing(
  [The rank conditions: the rank or count found, of that required. Brackets give the condition number. Bold marks a condition that fails, and a dash one that an earlier failure leaves undefined.],
  ("Condition", ..checked.map(((_, precision, title)) => [#title, \ #precision])),
  values(rows("rank_conditions", experiment: "quadratic", precision: "float64"), "name").map(name => (
    name.replace(", (A1) to (A3)", ""),
    ..checked.map(((experiment, precision, _)) => rank(one("rank_conditions", experiment: experiment, precision: precision, name: name))),
  )),
  placement: auto,
) <ranks>

*The quadratic* reproduces in float64 (@figure1), with a tracking error of
#cell("tracking", "error", experiment: "quadratic", method: "paper"). That error is amplified rounding, and only its order
of magnitude means anything. When we change the last bit of the gradients at random, #jitter.runs runs give
anything from #span(jitter.min, jitter.max).

*The cubic* is printed with Kronecker powers. These repeat monomials, and so break (A1) and the condition of Theorem 1.
We merge equal monomials, which leaves the cost unchanged. The ranks are then full, but the Hankel matrix and $M$ are too ill-conditioned for float64. There the
worst entry of $z$ is off by a factor of at least #number(least(cubic-readings, "min")). We tried
#cubic-readings.first().runs step sizes, and Hankel matrices of $p$ block rows and of every held sample. The error falls as the data
and the arithmetic get more digits (@sensitivity). So the theory is sound, but no instrument gives data with that many digits.

A cubic is unbounded below, so we read its "optimal solution" as a local minimiser (@figure3). That point runs away, and the
paper's #cell("inner_steps", "inner_steps", experiment: "cubic", as_printed: 1) inner steps fall ever further behind it.
The paper's caption of @figure2 says that the error decays to zero, and we did not reproduce that. The error falls from #measured("cubic", "distance_at_N") at $N$ to
#measured("cubic", "distance_after_N") at $N + 1$, and then grows to #number(cubic.final_distance). That is #cubic-share of gradient descent's, which looks like zero on a linear axis, so the published plot may well agree with ours.
The paper's text promises less than its caption, namely convergence "up to the convergence of the gradient
descent algorithm", and with more inner steps the error does vanish. All of it is the solver's: Algorithm 1 takes the same path on the true $z$ (@causes).

#let directions(found) = found.map(row => (row.sine, row.linear)).dedup().len()
*The non-polynomial example* (@figure4) comes without $z(0)$, and its outcome depends on it. Scaling $z(0)$ leaves $x^*(t)$ unchanged,
but the paper's step sizes are fixed. If $z(0)$ is small, $x$ hardly moves and $M$ is numerically singular. If it is large,
Algorithm 1 is unstable. We tried #directions(states) directions at #values(states, "scale").dedup().len() scales
(@initial-states). The example runs in float64 for #working-states.len() of these #states.len() choices, or #percent(working-states.len() / states.len()): the relative error of $z$ and the distance
from $x^*$ are then both below #number(tolerance). Those choices have $beta f''(x^*(0))$ from
#span(least(working-states, "stiffness"), most(working-states, "stiffness")). We do not hold our own choice of $z(0)$ against the paper. For @figure4 and for the verdicts we take
the multiple of $(1, 1, -10)$ that puts $beta f''(x^*(0))$ nearest to 1, so that $beta$ is about the ideal step size at the start.

#picture("precision")[The error of the paper's method against the working precision, and against the inner steps of Algorithm 1.
  As printed, that algorithm uses each answer one step later.] <sensitivity>
#picture("initial_states")[The non-polynomial example in float64, over the scale and direction of $z(0)$. Errors are cut off at the top of the axis.] <initial-states>

#let examples = (quadratic: "quadratic, in float64", cubic: "cubic, in 50 digits", nonpolynomial_scaled: "non-polynomial, in float64")
#let causes = ("gradient_descent", "paper", "paper_exact_solver", "paper_true_z", "paper_lagged")
#listing(
  [Tracking error on the paper's examples, split by cause. A dash marks a case that does not arise, because the quadratic is solved in closed form.],
  ("Example", "Gradient descent", "The paper's method", [Its model, \ solved exactly], [Its solver, \ given the true $z$], [Algorithm 1 used \ one step late]),
  examples.pairs().map(((experiment, title)) => (
    title,
    ..causes.map(method => values(rows("tracking", experiment: experiment, method: method), "error").at(0, default: none)),
  )),
  placement: auto,
) <causes>

== The theory

#let systems = rows("theorems")
We drew #systems.len() systems with $n$ from #span(least(systems, "n"), most(systems, "n")), $p$ from
#span(least(systems, "p"), most(systems, "p")) and a dense $A$ with complex poles. In some of them $x$ visits few points or stops
early, so that ranks are lost. In high precision no rank is in doubt: relative to the largest singular value, those that we count as zero reach
#number(most(systems, "largest_zero")), and the others start at #number(least(systems, "least_nonzero")). Both
theorems hold on every system. So does the paper's main claim, that $A$ is found in its original coordinates.

The lemma behind the proof of Theorem 1 has a slip. It equates the null space of $A times.o B$ with the union of two
subspaces, where it is their sum. For $A = B = [1 quad 0]$, the vector $(0, 1, 1, 0)$ is in the null space of
$A times.o B$, but in that of neither $A times.o I$ nor $I times.o B$. The theorem stands, and has a shorter proof: if
$C(t) c = 0$ for all $t$, then $M (w times.o c) = 0$ for every $w$.

#let hidden = rows("unobservable")
The paper calls (A2) and (A3) necessary for identification. Without (A2), some mode is never excited and leaves no
trace in any gradient, so no method can find it. (A3) is needed by the paper's method, and not by ours. A mode that is hidden at $x_0$ can show once $x$ moves.
On #hidden.len() random systems that break (A3), the paper's method refuses #hidden.filter(row => row.paper_error == none).len() logs. From the same logs our estimator (@estimator) finds $z$, with a relative error of at most #number(most(hidden, "modal_error")).

== Verdicts

#let changed = rows("claims").filter(row => row.otherwise != none)
@claims gives each claim, the rule by which the code judges it, and the verdict. For each there is a test in which other
evidence reverses the verdict. The paper's evidence is plots, so the rules use a tolerance that a plot could just show, #box[$epsilon$ = #number(tolerance)].
We also judge at a looser and at a much stricter tolerance. The table marks the #changed.len() verdicts that then change: in each, rounding in
float64 exceeds the stricter tolerance.

A statement that is false as printed gets one of two verdicts. It is a _slip_ if it has an evident correction with which every conclusion stands.
It _does not hold_ if a conclusion falls with it. A caption's claim that our run does not bear out is _not reproduced_, since we never saw the plot.

#let colours = ("holds": rgb("#006B4F"), "does not hold": rgb("#A83C00"), "not reproduced": rgb("#A83C00"))
#listing(
  [The paper's claims. Corrections and qualifications are in italics. Sections and figures are the paper's. The error of $A$ is in the
    Frobenius norm, and $D$ is the number of inner steps of Algorithm 1.],
  ("Where", "Claim", "It holds if", "Evidence", "Verdict"),
  rows("claims").map(row => (
    row.source.replace("Section ", "§"),
    row.claim,
    row.rule,
    [#sentence(row.evidence) #emph(row.change)],
    {
      text(fill: colours.at(row.verdict, default: black), strong(row.verdict))
      if row.consequence != none [ \ #row.consequence]
      if row.otherwise != none [ \ #text(size: 6.5pt, sentence("(" + row.otherwise + ")"))]
    },
  )),
  columns: (0.42fr, 1fr, 1.05fr, 1.35fr, 0.68fr),
  size: 7.5pt,
  placement: auto,
) <claims>
