"""Our estimator, not the paper's: fit modes Σₖ vₖλₖᵗ, and a random part, to a whole log.

`identification` leads through the steps: `robust` fits exact modes (`modes/`), `selection` decides
on a random part (`stochastic/`), and `assembly` makes the `model` and runs the `checks/`.
"""
