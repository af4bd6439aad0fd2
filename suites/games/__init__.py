"""The built-in problems, with the request sources and observations that only the tasks use."""

from ...envs.core.game import Game
from ...envs.secretary.game import Secretary
from .paging import DepthPaging
from .servers import MarkovServers
from .ski_rental import ListedTrips

GAMES: dict[str, type[Game]] = {
    kind.name: kind for kind in (ListedTrips, Secretary, DepthPaging, MarkovServers)
}
