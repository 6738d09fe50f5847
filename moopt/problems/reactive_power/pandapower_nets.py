"""pandapower networks. pandapower makes the per-unit model, from a copy of the tables."""

import contextlib
import copy
import json
import logging
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, missing_extra
from moopt.problems.reactive_power.instance import MOST_BUSES, USUAL_LIMITS, spanning_tree
from moopt.problems.reactive_power.network import (
    LINE,
    LINK,
    TRANSFORMER,
    Branches,
    Network,
    arranged,
)
from moopt.problems.reactive_power.pandapower_checks import (
    GENERATORS,
    LOADS,
    name_unused,
    refuse_faults,
    refuse_unmodelled,
    refuse_unsupplied,
)

_KINDS = {"line": LINE, "trafo": TRANSFORMER, "trafo3w": TRANSFORMER}
_VALUES = ("version", "format_version", "name", "f_hz", "sn_mva", "sn_kva", "user_pf_options")


def from_pandapower(entries: Mapping[str, Any], source: str) -> Network:
    """`entries` is a network, or what its file holds. It is left as it is."""
    try:
        import pandapower
    except ImportError:
        raise missing_extra(f"{source} is a pandapower network, which", "grids") from None

    with _speaking_for_pandapower(source):
        net = pandapower.create_empty_network()
        del net["format_version"]
        for name, entry in entries.items():
            is_table = hasattr(entry, "columns") and not name.startswith(("_", "res_"))
            if is_table or name in _VALUES:
                net[name] = copy.deepcopy(entry)
        refuse_unmodelled(net, source)
        for name in {"controller", "characteristic", "protection"} & set(net):
            net[name] = net[name].iloc[:0]
        pandapower.convert_format(net)
        refuse_faults(net, source)
        network = _network(net, source)
    name_unused(entries, net, network.buses, source)
    return network


@contextlib.contextmanager
def _speaking_for_pandapower(source: str) -> Iterator[None]:
    """Its log and warnings are about its own internals, and it raises errors of every kind."""
    log = logging.getLogger("pandapower")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        raise InputError(f"{source}: pandapower cannot model this network ({cause})") from error
    finally:
        log.setLevel(level)


def _network(net: Any, source: str) -> Network:
    import pandapower
    from pandapower.pypower import idx_bus as column
    from pandapower.pypower.idx_gen import GEN_BUS, PG, VG

    net.user_pf_options = {**net.user_pf_options, "check_connectivity": True}
    with contextlib.suppress(pandapower.LoadflowNotConverged):
        pandapower.runpp(net, numba=False, lightsim2grid=False)
    solved = net._ppc["bus"]
    case = _model(net)
    bus, gen, lookups = case["bus"], case["gen"], copy.deepcopy(net._pd2ppc_lookups)
    nodes = lookups["bus"][net.bus.index]
    live = (nodes >= 0) & (nodes < len(bus)) & net.bus["in_service"].to_numpy(bool)
    refuse_unsupplied(net, net.bus.index[~live & net.bus["in_service"]], source)
    table, nodes = net.bus[live], nodes[live]

    # Buses that closed switches join are one node to pandapower. The first stands for that node,
    # and the others are tied to it. Nodes that stand for no bus stay without a name.
    others = np.setdiff1d(np.arange(len(nodes)), np.unique(nodes, return_index=True)[1])
    places = nodes.copy()
    places[others] = len(bus) + np.arange(len(others))
    node = np.concatenate([np.arange(len(bus)), nodes[others]])
    if len(node) > MOST_BUSES:
        raise InputError(f"{source}: {len(node):,} buses; the limit is {MOST_BUSES:,}")
    names = np.full(len(node), "", object)
    names[places] = [str(index) for index in table.index]
    branches = _branches(net, case, lookups, np.column_stack([nodes[others], places[others]]))
    is_source = bus[node, column.BUS_TYPE] == column.REF
    if is_source.all():
        raise InputError(f"{source}: the network needs a bus that its sources feed")

    def limits(name: str, usual: float) -> Array:
        values = np.full(len(node), np.nan)
        values[places] = table[name].astype(float) if name in table else np.nan
        return np.where(np.isnan(values), usual, values)

    def drawn(model: Any) -> Array:
        return np.pad(model[:, column.PD] + 1j * model[:, column.QD], (0, len(others)))

    load, setpoint = drawn(bus), np.zeros(len(node))
    demand, generation = (load - drawn(_model(net, idle)["bus"]) for idle in (LOADS, GENERATORS))
    at = gen[:, GEN_BUS].astype(np.int64)
    setpoint[at] = gen[:, VG]
    np.subtract.at(load, at, np.where(is_source[at], 0, gen[:, PG]))
    coordinates = np.full((len(node), 2), np.nan)
    coordinates[places] = [_point(geo) for geo in table.get("geo", [None] * len(table))]
    optional = {"coordinates": coordinates}
    if net.converged:
        angles = np.radians(solved[node, column.VA])
        optional["guess"] = solved[node, column.VM] * np.exp(1j * angles)
    tree = spanning_tree(
        names.tolist(),
        branches.ends,
        np.flatnonzero(is_source).tolist(),
        lambda _, cause: InputError(f"{source}: {cause}"),
    )
    return arranged(
        names.tolist(),
        tree,
        branches,
        load=load,
        demand=demand,
        generation=-generation,
        shunt=np.pad(bus[:, column.GS] + 1j * bus[:, column.BS], (0, len(others))),
        setpoint=setpoint[node],
        angle=np.where(is_source, bus[node, column.VA], 0.0),
        vmin=limits("min_vm_pu", USUAL_LIMITS[0]),
        vmax=limits("max_vm_pu", USUAL_LIMITS[1]),
        base_kv=bus[node, column.BASE_KV],
        **optional,
    )


def _model(net: Any, idle: tuple[str, ...] = ()) -> dict[str, Any]:
    """The matrices of what is in service, with the elements of the `idle` tables at no power."""
    from pandapower.pd2ppc import _pd2ppc

    tables = {name: net[name] for name in idle}
    net.update({name: table.assign(scaling=0.0) for name, table in tables.items()})
    case = _pd2ppc(net)[1]
    net.update(tables)
    return case


def _branches(net: Any, case: dict[str, Any], lookups: dict[str, Any], ties: Array) -> Branches:
    from pandapower.pypower import idx_brch as column
    from pandapower.pypower.idx_bus import BASE_KV

    in_service = case["internal"]["branch_is"]
    names, kinds = np.empty(len(in_service), object), np.full(len(in_service), LINK)
    mva, kv = np.full((2, len(in_service), 2), np.inf)
    for table, (first, last) in lookups["branch"].items():
        rows = net[table][net._impedance_bb_switches] if table == "switch" else net[table]
        names[first:last] = np.resize([f"{table} {index}" for index in rows.index], last - first)
        kinds[first:last] = _KINDS.get(table, LINK)
        mva[first:last], kv[first:last] = _ratings(table, rows)
    kinds, mva, kv = kinds[in_service], mva[in_service], kv[in_service]
    branch, base = case["branch"].real, float(case["baseMVA"])
    ends = branch[:, [column.F_BUS, column.T_BUS]].astype(np.int64)
    by_power = (kinds == TRANSFORMER) & (net._options["trafo_loading"] == "power")
    rating = np.where(by_power[:, None], mva, mva / kv * case["bus"][ends, BASE_KV])
    charging = branch[:, column.BR_G] + 1j * branch[:, column.BR_B]
    more = branch[:, column.BR_G_ASYM] + 1j * branch[:, column.BR_B_ASYM]

    def with_ties(values: Array, at_ties: float) -> Array:
        return np.concatenate([values, np.full((len(ties), *values.shape[1:]), at_ties)])

    return Branches(
        ends=np.concatenate([ends, ties]),
        impedance=with_ties((branch[:, column.BR_R] + 1j * branch[:, column.BR_X]) / base, 0),
        charging=with_ties(np.column_stack([charging, charging + more]) * base / 2, 0),
        ratio=with_ties(np.where(branch[:, column.TAP], branch[:, column.TAP], 1.0), 1),
        shift=with_ties(branch[:, column.SHIFT], 0),
        kind=with_ties(kinds, LINK),
        rating=with_ties(np.where(rating > 0, rating, np.inf), np.inf),
        rated_by_power=with_ties(by_power, False),
        names=(*names[in_service], *["switch"] * len(ties)),
    )


def _ratings(table: str, rows: Any) -> tuple[Any, Any]:
    """For either end of the table's branches, the MVA that it may carry, and at how many kV."""
    if table == "line":
        amperes = (rows["max_i_ka"] * rows["df"] * rows["parallel"]).to_numpy(float)
        return np.sqrt(3) * amperes[:, None], 1.0
    if table == "trafo":
        mva = (rows["sn_mva"] * rows["df"] * rows["parallel"]).to_numpy(float)
        return mva[:, None], rows[["vn_hv_kv", "vn_lv_kv"]].to_numpy(float)
    if table == "trafo3w":  # three branches around a star point, each rated at its outer end
        sides = ("hv", "mv", "lv")
        mva, kv = (
            np.concatenate([rows[name.format(side)] for side in sides])[:, None]
            for name in ("sn_{}_mva", "vn_{}_kv")
        )
        outer = np.repeat([[True, False], [False, True], [False, True]], len(rows), axis=0)
        return np.where(outer, mva, np.inf), kv
    return np.inf, 1.0


def _point(geo: Any) -> tuple[float, float]:
    with contextlib.suppress(LookupError, TypeError, ValueError):
        x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
        return float(x), float(y)
    return np.nan, np.nan
