"""What every task system gets, whatever its moves."""

from .adversaries import Cruel, Cyclic
from .rules import Greedy, WorkFunction

POLICIES = [Greedy, WorkFunction]
ADVERSARIES = [Cruel, Cyclic]
