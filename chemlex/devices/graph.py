"""Neighbours, searches and connected parts on a device."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

import rustworkx

from chemlex.devices.device import Device

Neighbours = tuple[tuple[int, ...], ...]


@lru_cache(maxsize=32)
def neighbours_of(device: Device) -> Neighbours:
    """List the neighbours of each qubit, in rising order."""
    lists: list[list[int]] = [[] for _ in range(device.num_qubits)]
    for low, high in device.edges:
        lists[low].append(high)
        lists[high].append(low)
    return tuple(map(tuple, lists))


def is_complete(device: Device) -> bool:
    """Tell whether every pair of qubits is an edge."""
    return 2 * len(device.edges) == device.num_qubits * (device.num_qubits - 1)


def breadth_first(
    neighbours: Neighbours, sources: Iterable[int], within: Collection[int] | None = None
) -> Iterator[tuple[int, int]]:
    """Yield (qubit, parent), nearest to `sources` first; a source is its own parent.

    Callers stop early, and rustworkx's `bfs_search` takes three times as long to call back.
    """
    queue = [(source, source) for source in sources]
    seen = {source for source, _ in queue}
    for qubit, parent in queue:
        yield qubit, parent
        for other in neighbours[qubit]:
            if other not in seen and (within is None or other in within):
                seen.add(other)
                queue.append((other, qubit))


def connected_parts(device: Device, qubits: Iterable[int]) -> list[list[int]]:
    """Split the subgraph on `qubits` into its connected parts, each sorted."""
    graph = _graph_of(device).subgraph(list(qubits))
    parts = rustworkx.connected_components(graph)
    return sorted(sorted(graph[node] for node in part) for part in parts)


@lru_cache(maxsize=32)
def _graph_of(device: Device) -> rustworkx.PyGraph[int, None]:
    graph: rustworkx.PyGraph[int, None] = rustworkx.PyGraph()
    graph.add_nodes_from(range(device.num_qubits))
    graph.add_edges_from_no_data(device.edges)
    return graph
