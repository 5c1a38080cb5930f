"""Our online tracker, not the paper's. `loop.py` holds one step, from a reading to the next ask."""
