"""The TNTP formats of Transportation Networks for Research: networks, trips and nodes."""

import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, located, quoted, warn
from moopt.files.numbers import format_number, read_integer, read_number
from moopt.files.tables import warn_of_unused
from moopt.files.text import read_lines
from moopt.problems.road_design.instance import (
    HIGHEST_POWER,
    LARGEST,
    MOST_LINKS,
    MOST_NODES,
    MOST_PAIRS,
    MOST_PROJECTS,
    Charges,
    Links,
    RoadDesignSettings,
    Roads,
    Trips,
)

_LINK_FIELDS = ("from", "to", "capacity", "length", "free_flow_time", "b", "power")
_CANDIDATE_FIELDS = (*_LINK_FIELDS, "speed", "toll", "type", "cost")
_COMMON_TAGS = ("NUMBER OF ZONES", "DEMAND MULTIPLIER", "END OF METADATA", "ORIGINAL HEADER")
_NETWORK_TAGS = ("NUMBER OF NODES", "FIRST THRU NODE", "NUMBER OF LINKS", "NUMBER OF NEW LINKS")
_HIGHEST_NUMBER = 10**15
_TAG = re.compile(r"<([^<>]*)>(.*)")
# Published totals are rounded, and a planner may have edited a few trips.
_TOTAL_ROUNDING, _TOTAL_SLIP = 1e-4, 1e-2


@dataclass(frozen=True)
class Network:
    nodes: int
    zones: int
    first_through: int
    links: Links
    candidates: Links
    costs: list[float]
    numbers: Array
    charges: Charges
    """Of the links, and then of the candidates."""
    demand_multiplier: float


class _File:
    """The `<TAG> value` lines of a file's header, and the lines below, without comments."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tags: dict[str, tuple[int, str]] = {}
        self.body: list[tuple[int, str]] = []
        for line, whole in read_lines(path):
            text = whole.partition("~")[0].strip()
            if match := _TAG.match(text):
                tag = " ".join(match[1].upper().split())
                if tag in self.tags:
                    raise located(path, line, f"<{tag}> is already on line {self.tags[tag][0]}")
                self.tags[tag] = line, match[2].strip(" \t;")
                if tag == "END OF METADATA" and not any(t[0].isdigit() for _, t in self.body):
                    self.body.clear()  # a title or a note
            elif text.strip("; \t"):
                self.body.append((line, text))

    def count(self, tag: str, low: int, high: int, default: int | None = None) -> int:
        if tag in self.tags:
            line, text = self.tags[tag]
            return read_integer(text, f"<{tag}>", self.path, line, low=low, high=high)
        if default is None:
            raise InputError(f"{self.path}: found no line <{tag}>; expected a TNTP network file")
        return default

    def factor(self, tag: str, default: float) -> float:
        if tag not in self.tags:
            return default
        line, text = self.tags[tag]
        return self.amount(text, f"<{tag}>", line)

    def warn_of_other_tags(self, *known: str) -> None:
        unused = [f"<{tag}>" for tag in self.tags if tag not in known + _COMMON_TAGS]
        warn_of_unused(self.path, "tag", unused, (f"<{tag}>" for tag in known + _COMMON_TAGS))

    def node(self, text: str, what: str, line: int, count: int, kind: str = "node") -> int:
        number = read_integer(text, what, self.path, line)
        if not 1 <= number <= count:
            known = f"1 to {count}" if count < _HIGHEST_NUMBER else "numbered from 1"
            cause = f"unknown {kind} {number}; the network has {kind}s {known}"
            raise located(self.path, line, cause)
        return number - 1

    def amount(self, text: str, what: str, line: int, high: float = LARGEST) -> float:
        # The upper limit is named only to those who pass it.
        read_number(text, what, self.path, line, low=0)
        if float(text) > high:
            read_number(text, what, self.path, line, high=high)
        return float(text)


def read_network(path: Path, settings: RoadDesignSettings) -> Network:
    file = _File(path)
    file.warn_of_other_tags(*_NETWORK_TAGS, "TOLL FACTOR", "DISTANCE FACTOR")
    nodes = file.count("NUMBER OF NODES", 1, MOST_NODES)
    zones = file.count("NUMBER OF ZONES", 1, nodes)
    existing = file.count("NUMBER OF LINKS", 1, MOST_LINKS)
    new = file.count("NUMBER OF NEW LINKS", 0, MOST_PROJECTS, default=0)
    rows = [(line, text.replace(";", " ").split()) for line, text in file.body]
    if rows and not any(letter.isdigit() for letter in file.body[0][1]):
        del rows[0]  # column names that are not marked as a comment
    links = np.array([_link(file, *row) for row in rows[: existing + new + 1]])
    if len(rows) != existing + new:
        stated = f"{existing} links and {new} new links" if new else f"{existing} links"
        cause = f"the header states {stated}, but the file has {len(rows)}"
        raise located(path, file.tags["NUMBER OF LINKS"][0], cause)
    numbers = _node_numbers(file, links[:, :2], nodes, zones, [line for line, _ in rows])
    links[:, :2] = np.searchsorted(numbers, links[:, :2])
    through = file.count("FIRST THRU NODE", 0, int(numbers[-1]) + 1, default=1)
    _warn_of_doubts(file, rows[:existing])
    costs = []
    for line, fields in rows[existing:]:
        _expect(_CANDIDATE_FIELDS, fields, path, line)
        costs.append(file.amount(fields[len(_CANDIDATE_FIELDS) - 1], "cost", line))
    return Network(
        nodes=len(numbers),
        zones=zones,
        first_through=int(np.searchsorted(numbers, through)),
        links=Links.from_rows(links[:existing]),
        candidates=Links.from_rows(links[existing:]),
        costs=costs,
        numbers=numbers,
        charges=_charges(file, rows, settings),
        demand_multiplier=file.factor("DEMAND MULTIPLIER", 1.0),
    )


def _node_numbers(file: _File, ends: Array, nodes: int, zones: int, lines: list[int]) -> Array:
    """1 to `nodes`, or else any numbers as long as there are no more than that."""
    if ends.max() <= nodes:
        return np.arange(1, nodes + 1)
    numbers = np.union1d(np.arange(1, zones + 1), ends.astype(np.int64))
    if len(numbers) > nodes:
        row = int(ends.max(axis=1).argmax())
        cause = f"unknown node {numbers[-1]}; the network has nodes 1 to {nodes}"
        raise located(file.path, lines[row], f"{cause}, or as many under other numbers")
    return numbers


def _charges(
    file: _File, rows: list[tuple[int, list[str]]], settings: RoadDesignSettings
) -> Charges:
    """A field without a weight is not read."""
    factors, amounts = [], np.zeros((len(rows), 2))
    for field, tag, given in (
        ("toll", "TOLL FACTOR", settings.toll_factor),
        ("length", "DISTANCE FACTOR", settings.distance_factor),
    ):
        factor, place = file.factor(tag, 0.0), _CANDIDATE_FIELDS.index(field)
        factor = factor if given is None else given
        factors.append(factor)
        for row, (line, fields) in enumerate(rows if factor else ()):
            _expect(_CANDIDATE_FIELDS[: place + 1], fields, file.path, line)
            amounts[row, len(factors) - 1] = file.amount(fields[place], field, line)
    return Charges(np.array(factors), amounts)


def _warn_of_doubts(file: _File, rows: list[tuple[int, list[str]]]) -> None:
    # A field that is left out moves all those after it.
    usual = statistics.mode(len(fields) for _, fields in rows)
    for line, fields in [row for row in rows if len(row[1]) != usual][:1]:
        warn(
            f"{file.path}, line {line}: found {len(fields)} fields where most links have "
            f"{usual}; the first are read as {', '.join(_LINK_FIELDS)}"
        )


def _expect(names: tuple[str, ...], fields: list[str], path: Path, line: int) -> None:
    if len(fields) < len(names):
        cause = f"found {quoted(' '.join(fields))}, expected the {len(names)} fields "
        raise located(path, line, cause + ", ".join(names))


def _link(file: _File, line: int, fields: list[str]) -> tuple[float, ...]:
    _expect(_LINK_FIELDS, fields, file.path, line)
    tail, head = (
        file.node(fields[at], _LINK_FIELDS[at], line, _HIGHEST_NUMBER) + 1 for at in (0, 1)
    )
    capacity, time, b = (file.amount(fields[at], _LINK_FIELDS[at], line) for at in (2, 4, 5))
    power = file.amount(fields[6], "power", line, HIGHEST_POWER)
    if capacity == 0 and time * b * power > 0:
        raise located(
            file.path, line, "capacity: found 0, expected more where time grows with flow"
        )
    return tail, head, capacity, time, b, power


def read_trips(path: Path, zones: int, multiplier: float = 1.0) -> Trips:
    """Trips within a zone use no link, and are left out. A pair that stands twice is added up."""
    file = _File(path)
    file.warn_of_other_tags("TOTAL OD FLOW")
    found: dict[tuple[int, int], float] = {}
    origin = None
    for line, text in file.body:
        if match := re.match(r"origin\s*([^\s:;]*)[\s:;]*(.*)", text, re.IGNORECASE):
            origin, text = file.node(match[1], "origin", line, zones, "zone"), match[2]
        for entry in ":".join(map(str.strip, text.split(":"))).replace(";", " ").split():
            zone, colon, amount = entry.partition(":")
            if origin is None or not colon:
                expected = "'Origin' and a zone" if origin is None else "'zone : trips;'"
                raise located(path, line, f"found {quoted(entry)}, expected {expected}")
            pair = origin, file.node(zone, "destination", line, zones, "zone")
            if trips := file.amount(amount, "trips", line):
                if pair in found:
                    warn(f"{path}: some pairs of zones stand twice, and their trips are added up")
                found[pair] = found.get(pair, 0.0) + trips
        if len(found) > MOST_PAIRS:
            raise located(path, line, f"more than the limit of {MOST_PAIRS:,} pairs of zones")
    if (stated := file.count("NUMBER OF ZONES", 0, MOST_NODES, default=zones)) != zones:
        cause = f"the header states {stated} zones, but the network has {zones}"
        raise located(path, file.tags["NUMBER OF ZONES"][0], cause)
    pairs = sorted(pair for pair in found if pair[0] != pair[1])
    ends = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    amounts = np.array([found[pair] for pair in pairs])
    _check_total(file, sum(found.values()), amounts.sum())
    if not pairs:
        raise InputError(f"{path}: found no trips between different zones")
    if not (multiplier := file.factor("DEMAND MULTIPLIER", multiplier)):
        raise InputError(f"{path}: <DEMAND MULTIPLIER> is 0, which leaves no trips")
    return Trips(ends[0], ends[1], amounts * multiplier)


def _check_total(file: _File, total: float, between_zones: float) -> None:
    """The total is all that shows a file to have been cut short."""
    if "TOTAL OD FLOW" not in file.tags:
        return
    line, text = file.tags["TOTAL OD FLOW"]
    stated = file.amount(text, "<TOTAL OD FLOW>", line, np.inf)
    apart = min(abs(stated - total), abs(stated - between_zones))
    cause = f"the header states {stated:,.10g} trips, but the file has {total:,.10g}"
    if apart > max(_TOTAL_SLIP * stated, 0.5):
        raise located(file.path, line, f"{cause}; if the trips are right, correct this line")
    if apart > max(_TOTAL_ROUNDING * stated, 0.5):
        warn(f"{file.path}, line {line}: {cause}")


def read_coordinates(path: Path, names: Sequence[str]) -> Array:
    """A row (x, y) for each node, with NaN for those that the file leaves out."""
    file = _File(path)
    at = np.full((len(names), 2), np.nan)
    places = {name: place for place, name in enumerate(names)}
    for line, text in itertools.dropwhile(lambda row: not row[1][0].isdigit(), file.body):
        fields = text.replace(";", " ").split()
        _expect(("node", "x", "y"), fields, path, line)
        if (number := str(read_integer(fields[0], "node", path, line))) not in places:
            cause = f"unknown node {number}; the network has nodes 1 to {names[-1]}"
            raise located(path, line, cause)
        at[places[number]] = [
            read_number(field, name, path, line, low=-LARGEST, high=LARGEST)
            for name, field in zip("xy", fields[1:], strict=False)
        ]
    return at


def _text(tags: dict[str, float], lines: list[str]) -> str:
    header = [f"<{tag}> {format_number(value)}" for tag, value in tags.items()]
    return "\n".join([*header, "<END OF METADATA>", "", *lines, ""])


def _row(*fields: float) -> str:
    return "\t".join([*map(format_number, fields), ";"])


def format_network(roads: Roads) -> str:
    tags: dict[str, float] = {
        "NUMBER OF ZONES": roads.zones,
        "NUMBER OF NODES": roads.nodes,
        "FIRST THRU NODE": roads.first_through + 1,
        "NUMBER OF LINKS": len(roads.links.tail),
    }
    if any(each.surcharges is not None for each in roads.projects) or (
        roads.surcharges is not None
    ):
        tags["TOLL FACTOR"] = 1
    tolls = np.zeros(len(roads.links.tail)) if roads.surcharges is None else roads.surcharges
    rows = [
        _row(tail + 1, head + 1, capacity, time, time, b, power, 0, toll, 1)
        for tail, head, capacity, time, b, power, toll in np.c_[roads.links.rows(), tolls]
    ]
    return _text(tags, ["~ " + "\t".join([*_CANDIDATE_FIELDS[:-1], ";"]), *rows])


def format_trips(roads: Roads) -> str:
    lines = []
    for origin, pairs in itertools.groupby(zip(*roads.trips, strict=True), lambda pair: pair[0]):
        entries = [f"{zone + 1:6} : {format_number(trips):>6};" for _, zone, trips in pairs]
        lines.append(f"Origin {origin + 1}")
        lines += ["".join(entries[at : at + 5]) for at in range(0, len(entries), 5)]
    return _text({"NUMBER OF ZONES": roads.zones, "TOTAL OD FLOW": roads.trips.amount.sum()}, lines)


def format_coordinates(at: Array) -> str:
    rows = [_row(node, x, y) for node, (x, y) in enumerate(at, start=1) if not np.isnan(x)]
    return "\n".join(["node\tx\ty\t;", *rows, ""])
