"""What a pandapower network may hold. The rest is refused, or named as unused."""

from collections.abc import Collection, Mapping
from typing import Any

from moopt.core.errors import InputError, UnusedWarning, listing, warn
from moopt.files.tables import warn_of_unused

LOADS = ("load", "motor", "asymmetric_load")
GENERATORS = ("sgen", "asymmetric_sgen")
_POWERS = (*LOADS, *GENERATORS, "gen", "storage", "ward", "xward")
_MODELLED = (
    *_POWERS,
    *("bus", "ext_grid", "line", "trafo", "trafo3w", "impedance", "switch", "shunt"),
    *("trafo_characteristic_table", "shunt_characteristic_table"),
)
_DESCRIPTIVE = (
    "std_types",
    "user_pf_options",
    "group",
    "substation",
    "bus_geodata",
    "line_geodata",
)
_NO_FLOW = ("protection",)
_OPTIONS = ("enforce_q_lims", "distributed_slack", "tdpf", "run_control")
_NEEDED = {
    "bus": "vn_kv",
    "ext_grid": "vm_pu va_degree",
    "gen": "p_mw vm_pu scaling",
    "line": "length_km r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km parallel",
    "trafo": "sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent shift_degree",
    "shunt": "p_mw q_mvar step",
} | dict.fromkeys(("load", "sgen", "storage"), "p_mw q_mvar scaling")


def _active(table: Any) -> Any:
    return table[table["in_service"].astype(bool)] if "in_service" in table else table


def _refuse(source: str, name: str, rows: Any, cause: str) -> None:
    if len(rows):
        raise InputError(f"{source}: {name} {listing(rows.index, 6)}: {cause}")


def refuse_unmodelled(net: Any, source: str) -> None:
    """Any other table of things in service, so that a new kind of element is refused too."""
    for name, table in net.items():
        known = name in (*_MODELLED, *_NO_FLOW) or name.startswith(("_", "res_"))
        if not known and "in_service" in getattr(table, "columns", ()):
            cause = f"a {name} is not modelled; take it out of service to plan without it"
            _refuse(source, name, _active(table), cause)
    for name in _OPTIONS:
        if net.user_pf_options.get(name):
            raise InputError(f"{source}: user_pf_options sets {name}, which is not modelled")
    for name in ("trafo", "trafo3w"):
        rows = _active(net[name])
        if "tap_dependent_impedance" in rows:
            cause = "tap_dependent_impedance is not modelled; use a trafo_characteristic_table"
            _refuse(source, name, rows[rows["tap_dependent_impedance"].eq(True)], cause)


def refuse_faults(net: Any, source: str) -> None:
    """In a network of today's format."""
    for name in set(_MODELLED) & set(net):
        _refuse(source, name, net[name][net[name].index.duplicated()], "the index stands twice")
    for name in _MODELLED[:-2]:
        rows = _active(net[name])
        for column in [c for c in ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus") if c in rows]:
            unknown = rows[~rows[column].isin(net.bus.index)]
            _refuse(source, name, unknown, f"its {column} is not in the table bus")
        for column in _NEEDED.get(name, "").split():
            _refuse(source, name, rows[rows[column].isna()], f"{column} is empty")
    loads = _active(net.load)
    for column in loads.filter(regex="^const_[zi]_"):
        cause = f"{column} is not modelled, since loads draw constant power; set it to 0"
        _refuse(source, "load", loads[loads[column].fillna(0) != 0], cause)
    rows = _active(net.impedance)
    uneven = (rows["rft_pu"] != rows["rtf_pu"]) | (rows["xft_pu"] != rows["xtf_pu"])
    _refuse(source, "impedance", rows[uneven], "one that differs by direction is not modelled")
    if not len(_active(net.ext_grid)) and not _active(net.gen)["slack"].any():
        raise InputError(f"{source}: no ext_grid or slack gen is in service, so there is no source")


def refuse_unsupplied(net: Any, buses: Any, source: str) -> None:
    """pandapower leaves out what no source reaches, which is harmless only where it is empty."""
    for name in _POWERS:
        rows = _active(net[name])
        rows = rows[rows["bus"].isin(buses)]
        cause = (
            f"an island: no branch in service joins bus {listing(rows['bus'].unique(), 6)} to a "
            "source; connect it, or take it out of service"
        )
        _refuse(source, name, rows, cause)


def name_unused(entries: Mapping[str, Any], net: Any, buses: Collection[str], source: str) -> None:
    unused = [
        name
        for name, entry in entries.items()
        if name not in (*_MODELLED, *_DESCRIPTIVE)
        and not name.startswith(("_", "res_"))
        and (hasattr(entry, "columns") or isinstance(entry, dict))
        and len(entry)
    ]
    warn_of_unused(source, "table", unused, ())
    if dead := sorted(set(map(str, _active(net.bus).index)).difference(buses)):
        warn(
            f"{source}: no source reaches bus {listing(dead, 6)}, which is left out", UnusedWarning
        )
    rows = _active(net.gen)
    limited = rows[rows.filter(["min_q_mvar", "max_q_mvar"]).notna().any(axis=1)]
    if len(limited):
        warn(
            f"{source}: the reactive limits of gen {listing(limited.index, 6)} are not used; "
            "a generator holds its voltage whatever that takes",
            UnusedWarning,
        )
