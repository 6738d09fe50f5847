"""Units that a table's header states: converted, or refused by name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from moopt.core.errors import quoted

SIGNS = ("€", "$", "£", "¥", "₹", "%")
"""The units that a spreadsheet's formats put into the cells."""

_CURRENCIES = [
    "chf",
    "jpy",
    "cny",
    "inr",
    "brl",
    "sek",
    "cad",
    "aud",
    "¥",
    "₹",
    "nok",
    "dkk",
    "pln",
]
_CURRENCIES += ["czk", "huf", "nzd", "zar", "mxn", "krw", "rub", "sgd", "hkd"]
_KINDS: dict[str, dict[str, float]] = {
    "active power": {"w": 1, "kw": 1e3, "mw": 1e6, "gw": 1e9}
    | {"watt": 1, "kilowatt": 1e3, "megawatt": 1e6},
    "reactive power": {"var": 1, "kvar": 1e3, "mvar": 1e6},
    "resistance": {"ohm": 1, "ω": 1, "mohm": 1e-3, "mω": 1e-3, "kohm": 1e3, "kω": 1e3},
    "voltage": {"v": 1, "kv": 1e3, "volt": 1, "kilovolt": 1e3},
    "current": {"a": 1, "amp": 1, "ampere": 1, "ka": 1e3},
    "ratio": {"pu": 1, "perunit": 1, "%": 0.01, "percent": 0.01},
    "mass": {"g": 1e-3, "kg": 1, "t": 1e3, "tonne": 1e3, "ton": 1e3, "kt": 1e6, "lb": 0.45359237}
    | {"gram": 1e-3, "kilogram": 1},
    "volume": {"l": 1, "litre": 1, "liter": 1, "hl": 100, "m3": 1e3, "m³": 1e3},
    "energy": {"wh": 1, "kwh": 1e3, "mwh": 1e6},
    "length": {"m": 1, "metre": 1, "meter": 1, "km": 1e3, "mi": 1609.344, "ft": 0.3048}
    | {"kilometre": 1e3, "kilometer": 1e3, "mile": 1609.344, "foot": 0.3048, "feet": 0.3048},
    "time": {"s": 1.0, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600}
    | {"hour": 3600, "day": 86400, "week": 604800, "month": 2629800, "year": 31557600},
    "angle": {"deg": 1, "degree": 1, "°": 1},
    "count": dict.fromkeys(("unit", "pc", "piece", "item", "seat", "veh", "vehicle"), 1),
    "euros": {"€": 1, "eur": 1, "euro": 1},
    "dollars": {"$": 1, "usd": 1, "us$": 1, "dollar": 1},
    "pounds": {"£": 1, "gbp": 1},
    "cents": {"ct": 1, "cent": 1, "¢": 1},
    **{code: {code: 1} for code in _CURRENCIES},
}
_UNITS = {name: (kind, size) for kind, units in _KINDS.items() for name, size in units.items()}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "'000": 1e3, "000": 1e3, "1000": 1e3, "1,000": 1e3}
_MULTIPLES |= {"100": 100, "hundred": 100, "m": 1e6, "mio": 1e6, "million": 1e6, "bn": 1e9}
_MULTIPLES |= {"tsd": 1e3, "mn": 1e6, "mln": 1e6, "billion": 1e9, "lakh": 1e5, "crore": 1e7}
_MULTIPLE = "|".join(map(re.escape, sorted(_MULTIPLES, key=len, reverse=True)))
_GERMAN_THOUSANDS = re.compile("^t(?=(eur|€|chf|usd)$)")
_FRACTION = re.compile(r"[-1]|0\W+1|fraction|share|ratio", re.IGNORECASE)
_GAS = re.compile(r"(of)?co[2₂]-?(eq?)?")
_BRACKETED = re.compile(r"(.*?\S)\s*[(\[{（](.*)[)\]}）]\W*")  # noqa: RUF001
_JOINT = re.compile(r"\s+in\s+|\s*[,/]\s*|[\s_]+")


@dataclass(frozen=True)
class Column:
    """What a reader knows of a column beyond its name."""

    aliases: tuple[str, ...] = ()
    unit: str = ""
    """The unit that its numbers are wanted in."""
    quantity: str = ""
    """Without a unit: columns of one quantity get the unit of the first that states one."""
    per: str = ""
    """For a rate, the quantity that it is per."""
    symbols: tuple[str, ...] = ()
    """Names such as R, which stand for it only beside a unit."""


class Unit(NamedTuple):
    kind: str
    """Empty for a bare multiple, such as thousands."""
    size: float
    multiple: float = 1.0


class Scaling(NamedTuple):
    factor: float = 1.0
    refusal: str = ""


def parse_unit(text: str) -> Unit | None:
    key = _GAS.sub("", re.sub(r"[\s._]", "", text.casefold()))
    key = _GERMAN_THOUSANDS.sub("k", key if key in _UNITS else key.removeprefix("in"))
    if found := _UNITS.get(key) or (len(key) > 2 and _UNITS.get(key.removesuffix("s"))):
        return Unit(*found)
    if match := re.fullmatch(f"[x*]?({_MULTIPLE})s?(?:of)?(.*)", key):
        multiple, rest = match.groups()
    elif match := re.fullmatch(f"(.+?)x?({_MULTIPLE})s?", key):
        rest, multiple = match.groups()
    else:
        return None
    base = _UNITS.get(rest) or _UNITS.get(rest.removesuffix("s")) if rest else ("", 1)
    if not base and len(multiple) > 3 and rest.isalpha():  # such as 1000 pallets
        base = "", 1
    # Before a physical unit, m is more often milli than million.
    money = "euros", "dollars", "pounds", *_CURRENCIES
    if not base or (multiple == "m" and base[0] not in money):
        return None
    return Unit(base[0], base[1], _MULTIPLES[multiple])


def is_unit(text: str) -> bool:
    return parse_unit(_parts(text)[0]) is not None


def _parts(text: str) -> list[str]:
    return re.split(r"/|(?<=.)\bper\b", text, flags=re.IGNORECASE)


def readings(header: str) -> list[tuple[str, str]]:
    """The ways to see a header as a name and a unit."""
    if match := _BRACKETED.fullmatch(" ".join(header.split())):
        return [(match[1], match[2])]
    splits = [(header[: joint.start()], header[joint.end() :]) for joint in _JOINT.finditer(header)]
    return [(name, unit) for name, unit in splits if is_unit(unit)]


def scalings(
    stated: Mapping[str, str], about: Mapping[str, Column], agreed: dict[str, tuple[str, Unit]]
) -> dict[str, Scaling]:
    """For columns with these units, which may be empty. `agreed` gathers each quantity's unit."""
    known = {name: about.get(name, Column()) for name in stated}
    for name, text in stated.items():
        if known[name].quantity and (unit := parse_unit(_parts(text)[0])) and unit.kind:
            agreed.setdefault(known[name].quantity, (name, unit))
    found = {}
    for name, text in stated.items():
        column = known[name]
        kin = [n for n in stated if column.quantity and known[n].quantity == column.quantity]
        try:
            found[name] = Scaling(_factor(text, column, agreed, [n for n in kin if not stated[n]]))
        except ValueError as cause:
            found[name] = Scaling(refusal=f"column {name}: the unit {quoted(text)} {cause}")
    return found


def _factor(
    text: str, column: Column, agreed: Mapping[str, tuple[str, Unit]], unstated: list[str]
) -> float:
    if not text:
        return 1.0
    unit, *divisors = map(parse_unit, _parts(text))
    if column.unit:
        wanted = parse_unit(column.unit)
        if wanted and wanted.kind == "ratio" and _FRACTION.fullmatch(text):
            return 1 / wanted.size
        if not unit or not wanted or unit.kind != wanted.kind or divisors:
            raise ValueError(f"cannot be converted; state the column in {column.unit}")
        return unit.size * unit.multiple / wanted.size
    if unit is None:
        return 1.0
    if unit.kind == "ratio" and unit.size != 1:
        raise ValueError("is a share; expected the amount itself")
    if unstated and (unit.multiple != 1 or (unit.kind == "mass" and unit.size != 1)):
        raise ValueError(f"may not be that of {unstated[0]}; state that column's unit too")
    factor = _in_agreed(unit, agreed.get(column.quantity))
    if column.per and divisors and (divisor := divisors[0]):
        if divisor.kind in ("count", "time", ""):
            return factor / divisor.multiple
        factor /= _in_agreed(divisor, agreed.get(column.per))
    return factor


def _in_agreed(unit: Unit, agreed: tuple[str, Unit] | None) -> float:
    if agreed is None or not unit.kind:
        return unit.multiple
    name, wanted = agreed
    if unit.kind != wanted.kind:
        raise ValueError(f"cannot be converted to that of {name}; state both in one unit")
    return unit.size * unit.multiple / wanted.size
