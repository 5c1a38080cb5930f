"""The random part of the drift: autoregressions, fitted by maximum likelihood."""
