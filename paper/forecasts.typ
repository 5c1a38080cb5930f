#import "numbers.typ": *
#import "headlines.typ": *

== Identification under noise

#let sparse = noisy("modal")
#let dense = noisy("modal", sweep: "dense_A")
We add Gaussian noise to the gradients of the paper's quadratic example, keep its points, and score the forecast after $N$ (@noise). @estimators compares three methods at one noise level, beside the Cramér-Rao
bound on the RMS error of an unbiased estimator. Fitting all samples at once, with no selection of terms, closes the gap between the paper's formulas and that bound. Our estimator goes further only because it finds the exact zeros of the example's $A$. When we replace those
zeros by small numbers, its error rises from #number(sparse.rms) to #number(dense.rms). The zeros also rescue the cubic: from the paper's noise-free log in float64, our tracking error is
#cell("tracking", "error", experiment: "cubic", method: "modal").

#listing(
  [RMS tracking error on the paper's quadratic over #sparse.seeds seeds, with gradient noise of #number(sparse.noise). The bound in the third row is for a model that knows the zeros. An RMS over so few seeds can fall below its bound.],
  ("Method", "Is told", [Dynamics $A$], "Tracking error", "Cramér-Rao bound"),
  (
    (name("paper"), "the number of modes", "as printed", noisy("paper")),
    (name("dense"), "the number of modes; it starts at the true poles", "as printed", noisy("dense")),
    (name("modal"), "only the features", "as printed", sparse),
    (name("modal"), "only the features", "slightly dense", dense),
  ).map(((..words, row)) => (..words, row.rms, row.limit)),
) <estimators>

#picture("modal_noise")[RMS tracking error on the paper's quadratic example, against the noise on its gradients. Shading spans the quartiles.] <noise>

#let random = one("committed_random_problems", dynamics: "all")
Random problems test the search (@random-problems). Their $A$ is sparse, or dense, or has a repeated pole that makes a ramp. Each is forecast for as long again as its
log. Of #number(random.problems) problems, #percent(random.success) are recovered without noise. With noise, the
median error is #share(random.median_ratio) times the bound. But the bound is on the RMS error, and that is #share(random.rms_ratio) times the bound, because the search fails on rare problems.

#listing(
  [The estimator on random problems. A problem is recovered if its relative error without noise is below $10^(-8)$. The other columns are with noise, and errors are multiples of the Cramér-Rao bound.
    Coverage is the share of 95% intervals that hold the truth.],
  ("Dynamics", "Problems", "Recovered", "Median error", "RMS error", "Worst error", "Coverage"),
  rows("committed_random_problems").map(row => (
    row.dynamics, row.problems, percent(row.success), ..(row.median_ratio, row.rms_ratio, row.worst_ratio).map(share), percent(row.coverage),
  )),
) <random-problems>

== Forecasts of random drift

#let forecasts = rows("committed_forecasts")
#let logs = (gaps: "gradients with gaps", uneven: "gradients at uneven times")
We let the optimum of a quadratic follow four signals that no sum of modes generates. _Polar motion_ is the measured path of the Earth's pole @iers. The others are a _random walk_, a _resonance_ that is driven by noise, and
_smoothed noise_. The estimator forecasts the optimum from a log at random points. Its peer is an autoregression that is given the past optimum exactly, which the estimator never sees.
In #forecasts.filter(row => row.ratio < 1.1).len() of the #forecasts.len() cases of @forecasts, our error is at most a tenth above the peer's. In the worst case it is #share(most(forecasts, "ratio")) times the peer's. The 95% intervals hold the truth
#percent(least(forecasts, "coverage")) to #percent(most(forecasts, "coverage")) of the time.

#listing(
  [Forecasts of random drift. The ratio is our RMS error divided by the autoregression's, over all windows of the signal. Its range over the windows is in brackets.],
  ("Signal", "Kind of log", "Noise", "Windows", "Our error", "Peer's error", "Ratio", "Coverage"),
  forecasts.map(row => (
    row.signal, logs.at(row.log, default: row.log), row.noise, row.windows, row.error, row.autoregression_error,
    [#share(row.ratio) (#share(row.least_ratio) to #share(row.greatest_ratio))], percent(row.coverage),
  )),
) <forecasts>
