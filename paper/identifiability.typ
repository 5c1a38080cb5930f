#import "numbers.typ": *
#import "headlines.typ": *

= Identification from a moving point <identifiability>

The paper leaves open whether the hold can be dropped. It can if the points are random and many, and values of the
cost can then replace gradients. Both measurements are linear in the parameters:
$ y(t) = R(x(t)) z(t), quad R = C "for gradients", quad R = [g^top quad 1] "for values". $ <rows>
For values, $z$ gains one entry, the cost's level. Let $q$ be the length of $z$, and $R(t) = R(x(t))$ for
$t = 0, dots, N$. Say that a real sequence _has $r$ modes_ if $z(t) = sum_(k=1)^r v_k lambda_k^t$ with distinct, non-zero
poles $lambda_k$ and non-zero vectors $v_k$. Under (A1) and (A2) the parameters have $p$ modes, and their sequence determines $A$. A _rival_ of $z$ is another
sequence with at most $r$ modes that gives the same measurements.

#block(inset: (x: 1em), breakable: false)[
  *Proposition.* Let $z$ have $r$ modes, and let $m = r (q + 1)$.
  #set enum(numbering: "(a)")
  + If the stacked $R(t)$ lacks full column rank, then $z$ has a rival.
  + If the matrix $J$ with the block rows below has full column rank $m$, no rival has poles and vectors near those of $z$.
    $ J(t) = mat(delim: "[", lambda_1^t R(t), dots.c, lambda_r^t R(t), quad t lambda_1^(t-1) R(t) v_1, dots.c, t lambda_r^(t-1) R(t) v_r) $
  + Let $g$ be analytic on a connected open set, on which the columns of $R(x)$ are linearly independent functions. Let the points
    $x(t)$ be drawn at random, with a joint density on that set. If there are at least $2 r (m + 1)$ of them, then with probability one $z$ has no rival.
]

_Proof._ (a) If $R(t) c = 0$ for all $t$ and some $c != 0$, then $z(t) + c "Re"(lambda_1^t)$ is a rival. (b) $J$ is the Jacobian of the
measurements with respect to the $v_k$ and $lambda_k$, and a smooth map with an injective derivative is locally injective.

(c) A sequence with at most $r$ modes is a polynomial in some $theta in RR^m$, namely the coefficients of its recurrence and its first $r$ terms. If it
is not $z$, its difference $delta_theta$ from $z$ has at most $2r$ modes, so by Vandermonde's determinant it cannot vanish at
$2r$ consecutive times. Hence $delta_theta (t) != 0$ at $m + 1$ times or more. At each such time a rival needs
$R(x(t)) delta_theta (t) = 0$, and some entry of the left side is an analytic function of $x(t)$ that is not identically zero. At a zero of such a function, one of its
derivatives, of order zero or more, vanishes while its gradient does not. This is the argument by which Mityagin @mityagin2015 shows that the zeros have measure zero.
Take that derivative at $m + 1$ of the times. Each involves a point of its own, so their gradients are independent, and their common zeros form a manifold of codimension $m + 1$ in
the space of $theta$ and all the points. There are countably many choices of times, entries and derivatives, so countably many such manifolds hold every rival. Since $theta$ has only $m$
dimensions, their projections onto the points have measure zero. #h(1fr) $square$

Part (a) is the counterpart of Theorem 1, and part (b) that of Theorem 2. The first $r q$ columns of $J$ are the matrix $W$ of
@matrices, taken over all samples. The other $r$ columns find the poles, in place of the hold. Part (c) counts dimensions as Sontag @sontag2002 does for differential
equations. It asks for much more than the paper does: #measured("quadratic", "proposition_samples") random points for the quadratic example, where the paper's method uses
#measured("quadratic", "samples") samples.

#let alternating = rows("identifiability", probes: "alternating")
*Moving is not enough.* Take $g = (x, x^2)$, $x(t) = (-1)^t$ and the poles $plus.minus lambda$, say with $lambda = 0.99$. The stacked $R(t)$ has full rank. Yet
$y(t) = z_1 (t) + 2 (-1)^t z_2 (t)$ does not change if we add $(2 lambda^t, -(-lambda)^t)$ to $z(t)$. So there is a rival, however long the log.

#let trials = rows("identifiability").filter(row => row not in alternating)
#let any-rival(row) = row.near_rival == 1 or row.far_rival == 1
*Check.* We searched for rivals by Gauss-Newton iteration, from near the truth and from afar, in #trials.len() random trials with two modes. Half of them measure values.
#let with-rival(found, has-rival) = [#found.filter(has-rival).len() of #found.len()]
#let near(row) = row.near_rival == 1
We found a near rival in #with-rival(trials.filter(row => row.full_R == 0), near) trials of case (a), and in #with-rival(trials.filter(row => row.full_J == 1), near) of case (b).
In case (c), #with-rival(trials.filter(row => row.probes == "many"), any-rival) trials had a rival of any kind. Part (b) alone does not exclude a distant rival: with as few random points as give $m$ numbers,
#with-rival(trials.filter(row => row.probes == "just enough" and row.full_J == 1), row => row.far_rival == 1) trials had one. The proposition says nothing about noise, or about whether a search finds $z$.
