from .game import FileCaching

GAME = FileCaching
