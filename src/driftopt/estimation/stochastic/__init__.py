"""The random part of the drift: autoregressions beside the exact modes, by maximum likelihood.

Read `stationary`, `smoother`, `likelihood`, `fit` and `search`, in that order. `part` and
`forecast` serve the finished model.
"""
