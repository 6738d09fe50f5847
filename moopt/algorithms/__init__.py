"""The algorithms by name. Each is imported when it is first asked for."""

import pkgutil
from typing import Any

from moopt.core.errors import InputError, unknown
from moopt.core.plugins import load_plugin, plugin_names

ALGORITHMS = {
    "auto": "algorithms.auto:Auto",
    "nsga2": "algorithms.nsga2:NSGA2",
    "spea2": "algorithms.spea2:SPEA2",
    "spea": "algorithms.spea:SPEA",
    "pesa": "algorithms.pesa:PESA",
    "pesa2": "algorithms.pesa:PESA2",
    "mspesa": "algorithms.mspesa:MixedSpreadingPESA",
    "moga": "algorithms.moga:MOGA",
    "nsga2-ls": "algorithms.nsga2:LocalSearchNSGA2",
    "pls": "algorithms.pls:ParetoLocalSearch",
    "two-phase": "algorithms.two_phase:TwoPhase",
    "grasp": "algorithms.grasp:GRASP",
    "random": "algorithms.random_search:RandomSearch",
    "nsga3": "algorithms.nsga3:NSGA3",
    "smsemoa": "algorithms.smsemoa:SMSEMOA",
    "moead": "algorithms.moead:MOEAD",
    "gde3": "algorithms.gde3:GDE3",
    "mepso": "algorithms.mepso:MEPSO",
    "surrogate": "algorithms.surrogate:Surrogate",
    "pymoo-nsga2": "bridges.pymoo_algorithms:PymooNSGA2",
    "pymoo-spea2": "bridges.pymoo_algorithms:PymooSPEA2",
    "pymoo-nsga3": "bridges.pymoo_algorithms:PymooNSGA3",
    "pymoo-smsemoa": "bridges.pymoo_algorithms:PymooSMSEMOA",
    "pymoo-moead": "bridges.pymoo_algorithms:PymooMOEAD",
    "deap-nsga2": "bridges.deap_algorithms:DeapNSGA2",
    "deap-spea2": "bridges.deap_algorithms:DeapSPEA2",
    "ga": "algorithms.ga:GA",
    "steady-state-ga": "algorithms.steady_state_ga:SteadyStateGA",
    "lifetime-ga": "algorithms.lifetime_ga:LifetimeGA",
    "scatter-search": "algorithms.scatter_search:ScatterSearch",
}


def algorithm_names() -> list[str]:
    return list(dict.fromkeys([*ALGORITHMS, *plugin_names("algorithms")]))


def algorithm_class(name: str) -> Any:
    """An `Algorithm` class. Another package's name may also stand for a survival rule."""
    if name in ALGORITHMS:
        return pkgutil.resolve_name(f"moopt.{ALGORITHMS[name]}")
    if name not in algorithm_names():
        raise InputError(unknown("algorithm", name, algorithm_names()))
    return load_plugin("algorithms", name)
