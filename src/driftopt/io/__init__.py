"""Read logs as people keep them: CSV, TSV, xlsx or data frames, with times in any usual form."""
