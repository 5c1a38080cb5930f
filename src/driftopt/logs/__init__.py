"""Read gradient logs as people save them: CSV, TSV or xlsx, in any usual dialect."""
