"""What a reading says of the cost: one measurement model for gradients, and one for values."""
