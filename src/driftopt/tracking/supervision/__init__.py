"""Whether the plant answers as the belief says, and what to do when it does not."""
