from ..tabled.game import game_class_of
from .system import ListUpdate

GAME = game_class_of(ListUpdate)
