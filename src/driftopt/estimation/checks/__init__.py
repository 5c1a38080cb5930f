"""Checks of a log and its fit: faulty readings, held-out prediction and warnings."""
