from ..tabled.game import game_class_of
from .system import CostTable

GAME = game_class_of(CostTable)
