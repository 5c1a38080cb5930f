"""What a method is tried on: the one type `Problem`, and the functions that make problems."""
