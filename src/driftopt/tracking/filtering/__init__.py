"""The Kalman filters: a bank of candidate models of the drift, and one curvature for them all."""
