"""The studies of the tracker: the scripts of rules/comparison.smk and rules/tracker.smk."""
