"""k-server. In every deterministic rule, ties go to the server with the lowest number."""

from ..paging.adversaries import Cruel, Cyclic, Uniform
from .balance import Balance
from .double_coverage import DoubleCoverage
from .fallback import fallback
from .greedy import Greedy
from .harmonic import Harmonic
from .mirror_descent import LazyMirrorDescent
from .work_function import WorkFunction

POLICIES = [Greedy, Balance, Harmonic, DoubleCoverage, WorkFunction, LazyMirrorDescent]
ADVERSARIES = [Cruel, Uniform, Cyclic]
FALLBACK = fallback
