"""Our estimator, not the paper's: fit y(t) = C(x(t))·Σₖ vₖλₖᵗ to all samples at once."""
