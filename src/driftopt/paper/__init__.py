"""The method of Tripathi, Al Makdah and Pasqualetti (arXiv 2503.14898), and nothing of ours."""
