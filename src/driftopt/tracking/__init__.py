"""Our online tracker, not the paper's: probe, fit, then correct from every gradient."""
