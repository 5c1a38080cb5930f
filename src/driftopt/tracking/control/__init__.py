"""From a belief to the next point: a cautious Newton step, a trust region and a probe."""
