"""Our estimator, not the paper's: fit modes Σₖ vₖλₖᵗ, and a random part, to a whole log.

`identification` leads through the steps. Within `fitting`, `robust` fits exact modes (`modes/`) and
`selection` decides on a random part (`stochastic/`). `assembly` then runs the `checks/` and makes
the `model`. `online/` is the tracker's way in.
"""
