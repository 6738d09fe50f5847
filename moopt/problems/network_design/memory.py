"""The flows of the rows that were scored last.

Their children start from them, and a front is written from them after Ctrl-C.
"""

from typing import Any

from moopt.core.arrays import Array
from moopt.core.population import bit_key
from moopt.problems.network_design.routing import Router, Routing

_MOST_BYTES = 20_000_000
_FEWEST_KEPT = 10
_BYTES_OF_AN_ENTRY = 1000


class Routings:
    """Two generations of entries, of which the older is dropped whole. Threads may share it."""

    def __init__(self) -> None:
        self._young: dict[bytes, Routing] = {}
        self._old: dict[bytes, Routing] = {}
        self._bytes = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Routings, ()

    def keep(self, row: Array, routing: Routing) -> Routing:
        if self._bytes > _MOST_BYTES and len(self._young) >= _FEWEST_KEPT:
            self._young, self._old, self._bytes = {}, self._young, 0
        self._young[bit_key(row)] = routing
        self._bytes += _BYTES_OF_AN_ENTRY + routing.paths.nbytes + 9 * len(row)
        return routing

    def find(self, row: Array) -> Routing | None:
        key = bit_key(row)
        if (found := self._young.get(key)) is None and (found := self._old.get(key)) is not None:
            self.keep(row, found)
        return found


def routed(router: Router, row: Array) -> Routing:
    router.route(row)
    return router.routing()
