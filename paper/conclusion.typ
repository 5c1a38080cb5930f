#import "numbers.typ": *
#import "headlines.typ": *

= Limitations

*Of the reproduction.* We had the paper's text, but not its code, its images or its third example's initial state. A verdict on a figure is a verdict on its caption. Numerical
checks can refute a theorem, but do not prove it.

*Of our methods.* Only the proposition of @identifiability is proved. We have no guarantee that the estimator's local search finds the best model, and no bound on the tracker's
regret. Both methods find local minimisers, and assume that $x$ is known exactly. From values, the tracker needs drift that is slow against the number of variables. It pays for its probes where the drift cannot be predicted, and for
learning the curvature where that jumps. Its supervisor costs some regret on a healthy plant, and notices a fault only at its next check.

*Of the evidence.* Every cost here is simulated, even where a measured signal drives it. We designed the families and the stress tests ourselves, and set the tasks on the plants. The reported seeds and days were new to the tracker, but the kinds of problem were not. Each plant has few runs. A transferred peer is tuned on one earlier run by a search that a real plant would hardly allow, and with no margin of safety. We did not run SIMBO, and only quote its figures (@simbo-table).

= Conclusion

The paper's main result reproduces: finitely many exact gradients determine the dynamics of the parameters in their own coordinates. Both theorems stand. What limits the method is
conditioning, for it recovers $p^2$ numbers from points that barely move. Fitting all samples at once makes the idea work under noise, and a bank of Kalman filters
extends it to drift that is only partly predictable. The tracker that results needs a length scale and no gains. Whether it beats a simple method depends on the drift, on the curvature, and on how well that method can be tuned (@regrets).

*Availability.* A Snakemake workflow @snakemake builds this report. `make reproduce` recomputes the reproduction, and sets this text from the tables. It ends by saying whether the verdicts are those of the committed tables, and which numbers
moved. The results on our own methods come from long runs, which are kept in `benchmarks/`. `make everything` recomputes those too.
