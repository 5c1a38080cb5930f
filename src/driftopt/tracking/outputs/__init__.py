"""Limits that can only be measured: a model of each output, and the step that keeps them."""
