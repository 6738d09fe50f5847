"""Directed graphs as arrays, and shortest paths on them, for use inside kernels."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel

EVERY_NODE = -1
"""The target of a search that does not stop early."""


class Graph(NamedTuple):
    """Nodes and arcs count from 0. Parallel arcs and loops are allowed."""

    tails: Array
    heads: Array
    first_out: Array
    out_arcs: Array
    """The arcs that leave node n are `out_arcs[first_out[n] : first_out[n + 1]]`."""
    first_through: int
    """Nodes below this one may start or end a path, but are never passed through."""


class Tree(NamedTuple):
    """What a search found, and its working space. One tree serves any number of searches."""

    distance: Array
    """Infinite where no path was found."""
    via: Array
    """The last arc of the path to each node; -1 at the origin and where there is none."""
    order: Array
    """The nodes that were settled, nearest first."""
    heap: Array
    place: Array


def build_graph(nodes: int, tails: Array, heads: Array, first_through: int = 0) -> Graph:
    """Swap `tails` and `heads` for the reverse graph, whose arcs keep their numbers."""
    tails, heads = np.array(tails, np.int64), np.array(heads, np.int64)
    out_arcs = tails.argsort(kind="stable")
    first_out = np.searchsorted(tails[out_arcs], np.arange(nodes + 1))
    return Graph(tails, heads, first_out, out_arcs, int(first_through))


def new_tree(nodes: int) -> Tree:
    return Tree(np.empty(nodes), *(np.empty(nodes, np.int64) for _ in range(4)))


def distances(graph: Graph, lengths: Array, origin: int) -> Array:
    """The distance from one node to every other, for callers outside a kernel."""
    tree = new_tree(len(graph.first_out) - 1)
    shortest_paths(graph, np.ascontiguousarray(lengths, np.float64), int(origin), EVERY_NODE, tree)
    return tree.distance


@kernel(allocates=False)
def shortest_paths(graph: Graph, lengths: Array, origin: int, target: int, tree: Tree) -> int:
    """Dijkstra's method. Gives the number of nodes settled, which `tree.order` lists.

    Lengths are not negative, and an infinite one closes its arc. The search ends once `target`
    is settled; the distances of nodes that are not settled by then are upper bounds.
    """
    distance, via, order, heap, place = tree
    for node in range(len(distance)):
        distance[node], via[node], place[node] = np.inf, -1, -1
    distance[origin] = 0.0
    heap[0] = origin
    size, settled = 1, 0
    while size:
        node = heap[0]
        size = heap_pop(heap, place, distance, size)
        order[settled] = node
        settled += 1
        if node == target:
            break
        if node < graph.first_through and node != origin:
            continue
        here = distance[node]
        for at in range(graph.first_out[node], graph.first_out[node + 1]):
            arc = graph.out_arcs[at]
            head, reach = graph.heads[arc], here + lengths[arc]
            # A settled node stays so, even if rounding has made a length slightly negative.
            if reach < distance[head] and place[head] != -2:
                distance[head], via[head] = reach, arc
                size = heap_lower(heap, place, distance, size, head)
    return settled


@kernel(allocates=False)
def paths_in_order(graph: Graph, lengths: Array, origin: int, order: Array, tree: Tree) -> None:
    """Shortest paths to all nodes, by passes over them in `order` until no distance falls.

    Right for any order, and faster than Dijkstra's method for one that is nearly by distance.
    """
    distance, via, waiting = tree.distance, tree.via, tree.place
    for node in range(len(distance)):
        distance[node], via[node], waiting[node] = np.inf, -1, 0
    distance[origin], waiting[origin], left = 0.0, 1, 1
    while left:
        for node in order:
            if not waiting[node]:
                continue
            waiting[node], left, here = 0, left - 1, distance[node]
            if node < graph.first_through and node != origin:
                continue
            for at in range(graph.first_out[node], graph.first_out[node + 1]):
                arc = np.uint64(graph.out_arcs[np.uint64(at)])
                head, reach = np.uint64(graph.heads[arc]), here + lengths[arc]
                if reach < distance[head]:
                    distance[head], via[head] = reach, arc
                    left += 1 - waiting[head]
                    waiting[head] = 1


@kernel(allocates=False)
def trace_path(graph: Graph, tree: Tree, target: int, path: Array) -> int:
    """Write the arcs of the path to `target` into `path`, last arc first. Gives their number."""
    count, arc = 0, tree.via[target]
    while arc >= 0:
        path[count] = arc
        count += 1
        arc = tree.via[graph.tails[arc]]
    return count


@kernel(allocates=False, inline=True)
def heap_lower(heap: Array, place: Array, keys: Array, size: int, item: int) -> int:
    """Add an item to a binary heap, or move it up after its key fell. Gives the new size.

    `place` holds each item's index in `heap`: -1 before it is added, -2 once it is taken.
    """
    at = place[item]
    if at < 0:
        at = size
        size += 1
    while at and keys[item] < keys[heap[(at - 1) >> 1]]:
        parent = (at - 1) >> 1
        heap[at] = heap[parent]
        place[heap[at]] = at
        at = parent
    heap[at], place[item] = item, at
    return size


@kernel(allocates=False, inline=True)
def heap_pop(heap: Array, place: Array, keys: Array, size: int) -> int:
    """Take away `heap[0]`, the item with the least key. Gives the new size."""
    size -= 1
    taken, item = heap[0], heap[size]
    at, child = 0, 1
    while child < size:
        if child + 1 < size and keys[heap[child + 1]] < keys[heap[child]]:
            child += 1
        if keys[item] <= keys[heap[child]]:
            break
        heap[at] = heap[child]
        place[heap[at]] = at
        at, child = child, 2 * child + 1
    heap[at], place[item] = item, at
    place[taken] = -2
    return size
