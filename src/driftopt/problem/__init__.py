"""The cost f(x, z) = g(x)ᵀz: its expressions, their derivatives, and the working precision."""
