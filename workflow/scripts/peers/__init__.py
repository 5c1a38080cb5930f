"""The methods that the tracker is compared with, and how they are tuned in hindsight."""
