"""Exact modes z(t) = Σₖ vₖλₖᵗ: their structure, their least-squares fit and the search for them.

Read `measurements`, `structure`, `fit` and `search`, in that order. The search takes its moves from
`growth`, `pruning` and `reshaping`. Nothing here knows of the random part or of the checks.
"""
