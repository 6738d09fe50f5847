"""Results and their tables as plain points, with the directions that they know."""

from typing import Any

from moopt.core.errors import InputError, listing, warn
from moopt.pareto.points import Maximize

DIRECTIONS = "maximize"
"""The key in a front's `attrs` under which each objective says whether it is maximised."""


def plain_points(maximize: Maximize | None, *given: Any) -> tuple[Any, ...]:
    """The directions, then each argument with its objectives alone and in one order.

    A `maximize` that is given stands.
    """
    items = [item.front if hasattr(item, "stop_reason") else item for item in given]
    known: dict[str, bool] = {}
    for item in filter(_names, items):
        own = getattr(item, "attrs", {}).get(DIRECTIONS, {})
        if own and set(own) < set(_names(item)):
            if known and own != known:
                raise InputError(f"the fronts' objectives differ: {listing(known)}; {listing(own)}")
            known = known or own
        elif maximize is None and any(own.get(name) for name in _names(item)):
            warn(
                "these columns are all minimised; pass maximize=, or the result or its whole front"
            )
    first = next(filter(None, map(_names, items)), [])
    names = list(known) or [name for name in first if name != "id"]
    if maximize is None:
        maximize = list(known.values()) or False
    return maximize, *(_values(item, names, bool(known)) for item in items)


def _names(item: Any) -> list[str]:
    """The columns of a table, or the keys of one point; none unless they are all text."""
    keys = list(item.keys()) if hasattr(item, "keys") else []
    return keys if all(isinstance(key, str) for key in keys) else []


def _values(item: Any, names: list[str], strict: bool) -> Any:
    own = [name for name in _names(item) if name != "id"]
    if not own:
        return item
    chosen = names if set(names) == set(own) or (strict and set(names) < set(own)) else own
    return item[chosen] if hasattr(item, "loc") else [item[name] for name in chosen]
