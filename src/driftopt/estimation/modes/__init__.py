"""Exact modes z(t) = Σₖ vₖλₖᵗ: their structure, their least-squares fit and the search for them."""
