"""Our estimator, not the paper's: fit modes Σₖ vₖλₖᵗ, and a random part, to a whole log."""
