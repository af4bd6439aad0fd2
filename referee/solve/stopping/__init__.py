"""The value of a stopping game. Start with `matrix_game.py`."""
