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

We found no public code, and the paper's source has no tables or images, so we worked from its text and
captions. The optimum $x^*(t)$ comes from Newton's method on the true $z(t)$. _Tracking error_ is the
root mean square (RMS) of #box[$abs(x - x^*) \/ abs(x^*)$] over the steps after $N$.

#let changed = rows("claims").filter(row => row.otherwise != none)
@claims gives each claim, the rule by which the code judges it, and the verdict. For each there is a test in which other
evidence reverses the verdict. The paper's evidence is plots, so the rules use a tolerance that a plot could just show, #box[$epsilon$ = #number(tolerance)].
We also judge at a looser and at a much stricter tolerance. The table marks the #changed.len() verdicts that then change: in each, rounding in
float64 exceeds the stricter tolerance.

A statement that is false as printed gets one of two verdicts. It is a _slip_ if it has an evident correction with which every conclusion stands.
It _does not hold_ if a conclusion falls with it.

#let colours = ("holds": rgb("#006B4F"), "does not hold": rgb("#A83C00"))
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

The paper calls (A2) and (A3) necessary for identification, and we agree. Without (A2), some mode is never excited and leaves no
trace in any gradient. Without (A3), the method fails. It succeeds if $x$ is held at an observable point instead, but that only
chooses another $x_0$. Nor can another method do without an observable point, if the features are analytic as the paper's are. With such features, each mode is hidden either
at every $x$ or only on a set of measure zero. So if no point is observable, one mode is hidden everywhere, and its pole cannot be found.

== The examples

#let condition(name) = cell("rank_conditions", "condition_number", experiment: "cubic", precision: "50 digits", name: name)
#let jitter = one("rounding", experiment: "quadratic")
#let cubic-readings = rows("rounding", experiment: "cubic")
#let cubic = one("tracking", experiment: "cubic", method: "paper")

#figure(
  stack(spacing: 2pt, ..("figure1", "figure2").map(file => image("../figures/" + file + ".pdf"))),
  caption: [The paper's Figures 1 (above) and 2 (below), redrawn. The cubic's error after $N$ is that of Algorithm 1.],
  placement: auto,
) <first-figures>

*The quadratic* reproduces in float64 (@first-figures), with a tracking error of
#cell("tracking", "error", experiment: "quadratic", method: "paper"). That error is amplified rounding, and only its order
of magnitude means anything. When we change the last bit of the gradients at random, #jitter.runs runs give
anything from #span(jitter.min, jitter.max).

*The cubic* is printed with Kronecker powers. These repeat monomials, and so break (A1) and the condition of Theorem 1.
We merge equal monomials, which leaves the cost unchanged. The ranks are then full, but the Hankel matrix has
condition number #condition("Rank of the Hankel matrix, (A1) to (A3)") and $M$ has #condition("Rank of M"). In float64 the
worst entry of $z$ is off by a factor of at least #number(least(cubic-readings, "min")). We tried
#cubic-readings.first().runs step sizes, and Hankel matrices of $p$ block rows and of every held sample. The error falls as the data
and the arithmetic get more digits (@sensitivity). So the theory is sound, but no instrument gives data with that many digits.

A cubic is unbounded below, so we read its "optimal solution" as a local minimiser (@last-figures). That point runs away, and the
paper's #cell("inner_steps", "inner_steps", experiment: "cubic", as_printed: 1) inner steps fall ever further behind it.
The caption of the paper's Figure 2 says that the error decays to zero. We find that the distance grows from #measured("cubic", "distance_at_N") at $N$ to
#number(cubic.final_distance) at the end, so this conclusion falls. Three things limit the harm. The final relative
error is only #number(cubic.final_error). The paper's text promises less than its caption, namely convergence "up to the convergence of the gradient
descent algorithm", and with more inner steps the error does vanish. And if the paper's reference was Algorithm 1 run on the true $z$, its plot rightly shows
no error, because the two paths coincide (@causes).

#figure(
  stack(spacing: 2pt, ..("figure3", "figure4").map(file => image("../figures/" + file + ".pdf"))),
  caption: [The paper's Figures 3 (above, on symmetric log axes) and 4 (below), redrawn. Gaps in the cubic's optimum are times with no local minimiser.],
  placement: auto,
) <last-figures>

#let directions(found) = found.map(row => (row.sine, row.linear)).dedup().len()
*The non-polynomial example* comes without $z(0)$, and its outcome depends on it. Scaling $z(0)$ leaves $x^*(t)$ unchanged,
but the paper's step sizes are fixed. If $z(0)$ is small, $x$ hardly moves and $M$ is numerically singular. If it is large,
Algorithm 1 is unstable. We tried #directions(states) directions at #values(states, "scale").dedup().len() scales
(@initial-states). The example runs in float64 for #working-states.len() of these #states.len() choices, or #percent(working-states.len() / states.len()): the relative error of $z$ and the distance
from $x^*$ are then both below $epsilon$. Those choices have $beta f''(x^*(0))$ from
#span(least(working-states, "stiffness"), most(working-states, "stiffness")). We do not hold our own choice of $z(0)$ against the paper. For its Figure 4 and for the verdicts we take
the multiple of $(1, 1, -10)$ that puts $beta f''(x^*(0))$ nearest to 1, so that $beta$ is about the ideal step size at the start.

#picture("precision")[The error of the paper's method against the working precision, and against the inner steps of Algorithm 1.
  As printed, that algorithm uses each answer one step later.] <sensitivity>
#picture("initial_states")[The non-polynomial example in float64, over the scale and direction of $z(0)$. Errors are cut off at the top of the axis.] <initial-states>
