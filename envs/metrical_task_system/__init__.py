from ..tabled.game import game_class_of
from .system import MetricalTaskSystem

GAME = game_class_of(MetricalTaskSystem)
