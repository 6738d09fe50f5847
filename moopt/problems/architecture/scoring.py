"""A design's objectives and constraint amounts."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.problems.architecture.analysis import (
    NOWHERE,
    Timing,
    Workload,
    analyse,
    build_workload,
    new_timing,
)
from moopt.problems.architecture.encoding import Tables, floats, processor_at, starts
from moopt.problems.architecture.instance import ROUNDING, System

CONSTRAINTS = ("latency", "overload", "connection", "memory", "pinning", "together", "apart")
# The columns of a score: the objectives, the constraints above, then each scenario's deadline.
UTILISATION, COST, LATENCY, LATE, OVERLOAD, CONNECTION = range(6)
_MEMORY, _PINNING, _TOGETHER, _APART, FIRST_DEADLINE = range(6, 11)

UNBOUNDED = 1e6
"""Stands for an infinite latency, which would hide from a search how large the overload is."""
_DIGITS = 12


class Rules(NamedTuple):
    processor_cost: Array
    bus_cost: Array
    processor_memory: Array
    component_memory: Array
    permitted: Array
    first_apart: Array
    apart: Array
    """The members of group g are `apart[first_apart[g] : first_apart[g + 1]]`."""


class Scoring(NamedTuple):
    tables: Tables
    workload: Workload
    rules: Rules


class Findings(NamedTuple):
    """What `fill_scores` found beside the score."""

    timing: Timing
    bought: Array
    memory: Array
    last_group: Array


def build_scoring(system: System, tables: Tables) -> Scoring:
    rules = Rules(
        processor_cost=floats(processor.cost for processor in system.processors),
        bus_cost=floats(bus.cost for bus in system.buses),
        processor_memory=floats(processor.memory_mb for processor in system.processors),
        component_memory=floats(component.memory_mb for component in system.components),
        permitted=system.permitted(),
        first_apart=starts(map(len, system.apart)),
        apart=np.array([member for group in system.apart for member in group], np.int64),
    )
    return Scoring(tables, build_workload(system), rules)


def score_rows(scoring: Scoring, x: Array) -> tuple[Array, Findings]:
    """Every row's score, and the findings of the last."""
    scores = np.empty((len(x), FIRST_DEADLINE + len(scoring.workload.period)))
    findings = new_findings(scoring)
    fill_scores(scoring, np.ascontiguousarray(x, np.int32), findings, scores)
    return scores, findings


def new_findings(scoring: Scoring) -> Findings:
    tables = scoring.tables
    return Findings(
        timing=new_timing(tables, scoring.workload),
        bought=np.empty(tables.layout.nodes + tables.layout.buses, dtype=bool),
        memory=np.empty(tables.layout.nodes),
        last_group=np.empty(tables.layout.nodes, np.int64),
    )


@kernel(allocates=False)
def fill_scores(scoring: Scoring, x: Array, findings: Findings, scores: Array) -> None:
    tables, workload, rules = scoring
    timing, bought = findings.timing, findings.bought
    for at in range(len(x)):
        row, score = x[at], scores[at]
        for column in range(len(score)):
            score[column] = 0.0
        score[CONNECTION] = analyse(tables, workload, row, timing)
        _check_placement(tables, rules, row, findings, score)
        for task in range(1, len(timing.resource), 2):
            if timing.resource[task] != NOWHERE:
                bought[timing.resource[task]] = True
        for resource in range(len(bought)):
            kind = row[tables.layout.components + resource]
            if bought[resource] and resource < tables.layout.nodes:
                score[UTILISATION] = max(score[UTILISATION], timing.load[resource])
                score[COST] += rules.processor_cost[kind]
            elif bought[resource]:
                score[COST] += rules.bus_cost[kind]
            score[OVERLOAD] += _excess(timing.load[resource])
        _check_deadlines(timing.response, workload.deadline, score)
        for objective in range(LATE):
            score[objective] = _rounded(score[objective])


@kernel(allocates=False, inline=True)
def _check_deadlines(response: Array, deadline: Array, score: Array) -> None:
    for scenario in range(len(response)):
        ratio = response[scenario] / deadline[scenario]
        score[LATENCY] = max(score[LATENCY], ratio)
        score[FIRST_DEADLINE + scenario] = _excess(ratio)
    if score[LATENCY] == np.inf:
        score[LATENCY] = UNBOUNDED
        for column in range(FIRST_DEADLINE, len(score)):
            score[column] = 0.0
    score[LATE] = _excess(score[LATENCY])


@kernel(allocates=False, inline=True)
def _check_placement(
    tables: Tables, rules: Rules, row: Array, findings: Findings, score: Array
) -> None:
    layout = tables.layout
    for resource in range(len(findings.bought)):
        findings.bought[resource] = False
    for node in range(layout.nodes):
        findings.memory[node], findings.last_group[node] = 0.0, -1
    for component in range(layout.components):
        node = row[component]
        findings.bought[node] = True
        findings.memory[node] += rules.component_memory[component]
        score[_PINNING] += not rules.permitted[component, row[processor_at(layout, node)]]
        score[_TOGETHER] += node != row[tables.leader[component]]
    for node in range(layout.nodes):
        needed, offered = (
            findings.memory[node],
            rules.processor_memory[row[processor_at(layout, node)]],
        )
        if needed > offered * (1 + ROUNDING):
            score[_MEMORY] += 1 - offered / needed
    for group in range(len(rules.first_apart) - 1):
        for member in range(rules.first_apart[group], rules.first_apart[group + 1]):
            node = row[rules.apart[member]]
            score[_APART] += findings.last_group[node] == group
            findings.last_group[node] = group


@kernel(allocates=False, inline=True)
def _excess(ratio: float) -> float:
    return ratio - 1 if ratio > 1 + ROUNDING else 0.0


@kernel(allocates=False, inline=True)
def _rounded(value: float) -> float:
    """Sums taken in another order must tie, or dominated designs would stay on the front."""
    if not 1e-200 < value < 10.0**_DIGITS:
        return value
    scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(value)))
    return np.rint(value * scale) / scale
