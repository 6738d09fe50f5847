"""Matching a table's header, and the row of units below it, to the columns that are wanted."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from moopt.core.errors import quoted
from moopt.files.numbers import is_number
from moopt.files.units import Column, is_unit, readings

_UNITS_LABEL = re.compile(
    r"(units?|einheit(en)?|unités?|unidad(es)?|name|id|text|date|no|nr)\W*", re.I
)


class Match(NamedTuple):
    place: int
    unit: str
    by_symbol: bool


def header_key(name: str) -> str:
    """A header without its case, spacing and punctuation: `P (kW)` is `p_kw`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def match_header(
    header: Sequence[str], names: Iterable[str], about: Mapping[str, Column]
) -> dict[str, list[Match]]:
    """The places of each name. Its own spelling comes before one with a unit, or an alias."""
    wanted = set(names)
    own = {header_key(name): name for name in wanted}
    aliases = {header_key(a): n for n in wanted & about.keys() for a in about[n].aliases}
    symbols = {header_key(s): n for n in wanted & about.keys() for s in about[n].symbols}
    ranked: dict[str, dict[int, list[Match]]] = {}
    for place, written in enumerate(header):
        # Punctuation does not count in a key, so that `cost (€)` has the key of `cost`.
        split = [*readings(written), (written, "")]
        ways = [(written, 0, "", False)] if written in wanted else []
        for rank, spellings in enumerate((own, aliases, symbols)):
            ways += [
                (spellings[key], rank * 2 + (key != header_key(written)), unit, rank == 2)
                for text, unit in split
                if (key := header_key(text)) in spellings
            ]
        if ways:
            name, rank, unit, by_symbol = min(ways, key=lambda way: way[1])
            ranked.setdefault(name, {}).setdefault(rank, []).append(Match(place, unit, by_symbol))
    return {name: by_rank[min(by_rank)] for name, by_rank in ranked.items()}


def units_row(header: list[str], cells: list[str], below: list[str]) -> list[str] | None:
    """The units, if `cells` has no number, and a unit where the row below has one."""
    own = ["" if cell in header[at : at + 1] else cell for at, cell in enumerate(cells)]
    units = [cell.strip("()[] -\N{EN DASH}") for cell in own]
    if any(map(is_number, own)):
        return None
    triples = zip(own, units, below, strict=False)
    stated = [
        c for c, unit, n in triples if is_number(n) and (is_unit(unit) or c[:1] in ("(", "["))
    ]
    # A row that opens with a name is rather data: room A is no ampere, nor size M a metre.
    first = units[0]
    named = first and first == own[0] and not _UNITS_LABEL.fullmatch(first)
    if named and not (len(first) > 1 and is_unit(first)):
        return units if len(stated) > 1 and max(map(len, stated)) > 1 else None
    return units if stated else None


def not_used(what: str, name: str, known: Iterable[str]) -> str:
    """Name an unused part of a file, and the known name that is nearest to it."""
    keys = {header_key(each): each for each in known}
    near = difflib.get_close_matches(header_key(name)[:100], list(keys)[:500], n=1, cutoff=0)
    hint = f" (the nearest known name is {keys[near[0]]})" if near else ""
    return f"the {what} {quoted(name)} is not used{hint}"
