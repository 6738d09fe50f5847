"""The exact front, by scoring each distinct design once."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.population import novel_rows
from moopt.core.proof import Proof
from moopt.problems.architecture.encoding import Tables, parts, repair, row_width

MOST_DESIGNS = 50_000_000
_BATCH = 4096


def enumerate_designs(evaluator: Evaluator, tables: Tables) -> Proof:
    if (count := count_designs(tables)) > MOST_DESIGNS:
        size = f"up to {count:.3g}" if math.isfinite(count) else "over 1e300"
        raise InputError(
            f"too large to enumerate: {size} designs, and the limit is {MOST_DESIGNS:,}; use solve"
        )
    scored = 0
    for batch in designs(tables):
        done = 0 if evaluator.done else len(evaluator.evaluate(batch))
        scored += done
        if done < len(batch):
            return Proof(
                False, False, f"Only {scored:,} of up to {count:,.0f} designs were scored."
            )
    if not len(evaluator.archive()):
        return Proof(True, True, f"All {scored:,} designs were scored.")
    return Proof(True, True, f"All {scored:,} designs were scored, so this is the whole front.")


def count_designs(tables: Tables) -> float:
    """How many designs there are; with several buses, a number that is no less."""
    partitions = np.zeros(tables.layout.nodes + 1)  # Stirling numbers of the second kind
    partitions[0], total = 1, 0.0
    with np.errstate(over="ignore"):
        for _ in np.unique(tables.leader):
            partitions[1:] = partitions[1:] * np.arange(1, len(partitions)) + partitions[:-1]
            partitions[0] = 0
        for nodes in np.flatnonzero(partitions).tolist():
            buses = _most_buses(tables, nodes)
            wirings = np.float64(2.0**nodes - nodes - 1) ** max(buses - 1, 0)
            types = np.float64(len(tables.mips)) ** nodes * _count_bus_types(tables, buses)
            total += partitions[nodes] * wirings * types
    return float(total)


def _most_buses(tables: Tables, nodes: int) -> int:
    return min(tables.layout.buses, nodes * (nodes - 1) // 2)


def _count_bus_types(tables: Tables, buses: int) -> float:
    """The number of rows that `_bus_types` has."""
    speeds = tables.kbit_per_s
    ending_with = np.ones(len(speeds))
    for _ in range(buses - 1):
        ending_with = (speeds[:, None] <= speeds) @ ending_with
    return ending_with.sum() if buses else 1.0


def designs(tables: Tables) -> Iterator[Array]:
    """Batches of canonical rows: every allocation and wiring, with all choices of processors."""
    for nodes in range(1, len(np.unique(tables.leader)[: tables.layout.nodes]) + 1):
        for frames in _frames(tables, nodes):
            for frame, *types in _combinations(len(frames), *[len(tables.mips)] * nodes):
                x = frames[frame]
                parts(tables.layout, x)[1][:, :nodes] = np.transpose(types)
                yield x


def _combinations(*sizes: int) -> Iterator[list[Array]]:
    """Batches of every combination of indices below these sizes, the last changing fastest."""
    count = math.prod(sizes)
    for first in range(0, count, _BATCH):
        rest, digits = np.arange(first, min(first + _BATCH, count)), []
        for size in reversed(sizes):
            rest, digit = np.divmod(rest, size)
            digits.append(digit)
        yield digits[::-1]


def _frames(tables: Tables, nodes: int) -> Iterator[Array]:
    """Designs on exactly this many nodes, with their processors still to be chosen.

    The slowest bus carries whatever the others leave, so its attachments need no choice.
    """
    layout = tables.layout
    buses = _most_buses(tables, nodes)
    types = _bus_types(tables, buses)
    every_subset = itertools.product((0, 1), repeat=nodes) if buses > 1 else ()
    subsets = np.array([bits for bits in every_subset if sum(bits) > 1], np.int32)
    group = np.unique(tables.leader, return_inverse=True)[1]
    for allocations in _partitions(group.max() + 1, nodes):
        seen = np.empty((0, row_width(layout)), np.int32)
        sizes = len(allocations), len(types), *[len(subsets)] * (buses - 1)
        for allocation, kinds, *wires in _combinations(*sizes):
            x = np.zeros((len(allocation), row_width(layout)), np.int32)
            node_of, _, bus_type, attached = parts(layout, x)
            node_of[:], bus_type[:, :buses] = allocations[allocation][:, group], types[kinds]
            attached[:, :buses, :nodes] = 1
            for bus, wire in enumerate(wires):
                attached[:, bus, :nodes] = subsets[wire]
            x = repair(tables, x)
            new = x[novel_rows(x, seen)]
            # Only the last allocation goes on into the next batch, where its wirings may recur.
            seen = np.concatenate([seen, new])
            seen = seen[(seen[:, : layout.components] == node_of[-1]).all(axis=1)]
            yield new


def _bus_types(tables: Tables, buses: int) -> Array:
    """Every sequence of types in which none is faster than the one before."""
    speeds = tables.kbit_per_s
    sequences = np.zeros((1, 0), np.int32)
    for bus in range(buses):
        limit = speeds[sequences[:, -1]] if bus else np.array([np.inf])
        sequence, kind = np.nonzero(speeds <= limit[:, None])
        sequences = np.column_stack([sequences[sequence], kind])
    return sequences


def _partitions(items: int, nodes: int) -> Iterator[Array]:
    """Batches of all allocations in which every node is used, and first used in its turn."""
    waiting = [np.zeros((1, 1), np.int64)]
    while waiting:
        begun = waiting.pop()
        if begun.shape[1] == items:
            yield begun
            continue
        used, node = begun.max(axis=1)[:, None] + 1, np.arange(nodes)
        left = items - begun.shape[1] - 1
        row, choice = np.nonzero((node <= used) & (np.maximum(used, node + 1) + left >= nodes))
        longer = np.column_stack([begun[row], choice])
        waiting += np.array_split(longer, math.ceil(len(longer) / _BATCH))
