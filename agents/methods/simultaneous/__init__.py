"""Self-play in which both seats are networks that learn at once. `training.py` has the idea."""
