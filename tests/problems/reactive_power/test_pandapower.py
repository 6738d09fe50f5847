"""pandapower's networks, against its own power flow."""

import copy
import csv
import json
import sys

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.drawing.style import new_figure
from moopt.problems.reactive_power.plans import banks

pp = pytest.importorskip(
    "pandapower", reason="needs the extra grids; `make test-grids` installs it"
)
pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning", "ignore:::pandapower")

CABLE = "NA2XS2Y 1x185 RM/25 12/20 kV"
LEVELS = pd.DataFrame(
    {"level": ["peak", "sun"], "hours": [1, 3], "load": [1, 0.3], "generation": [0.1, 1]}
)


@pytest.fixture(scope="module")
def town():
    """One of everything that is modelled."""
    net = pp.create_empty_network(sn_mva=7)
    for index, kv in {
        5: 110,
        10: 20,
        11: 20,
        12: 20,
        13: 20,
        14: 20,
        15: 20,
        30: 10,
        6: 110,
    }.items():
        pp.create_bus(net, kv, index=index, geodata=(index, index % 4))
    pp.create_bus(net, 20, index=40, in_service=False)
    pp.create_ext_grid(net, 5, 1.02, va_degree=20)
    pp.create_switch(net, 5, 6, "b")
    pp.create_transformer(net, 5, 10, "25 MVA 110/20 kV", tap_pos=-1, parallel=2)
    pp.create_transformer3w_from_parameters(
        net, 6, 11, 30, 110, 20, 10, 40, 25, 15, 10, 11, 12, 0.3, 0.3, 0.3, 30, 0.1, 150, 150
    )
    pp.create_switch(net, 10, 11, "b")
    for a, b in [(11, 12), (12, 13), (12, 13), (13, 14), (14, 10), (13, 10), (13, 40)]:
        pp.create_line(net, a, b, 2 + a % 3, CABLE, df=0.9)
    pp.create_switch(net, 13, 5, "l", closed=False)
    pp.create_switch(net, 14, 15, "b", z_ohm=0.2)
    pp.create_impedance(net, 12, 15, 0.05, 0.1, 10)
    pp.create_loads(net, [11, 12, 13, 15, 30], [4, 3, 2, 3, 5], [2, 2, 1, 2, 2], scaling=0.9)
    pp.create_load(net, 12, 50, in_service=False)
    pp.create_sgen(net, 13, 2, 0.2)
    pp.create_gen(net, 14, 1.5, 1.01)
    pp.create_storage(net, 12, 0.4, 1)
    pp.create_shunt(net, 13, 0.2, 0.01)
    pp.create_ward(net, 12, 0.1, 0.1, 0.1, 0.1)
    pp.create_xward(net, 30, 0.1, 0.1, 0.1, 0.1, 1, 20, 1.0)
    return net


@pytest.fixture
def net(town):
    return copy.deepcopy(town)


def solved(net, built, impedance=False, load=1, generation=1):
    net = copy.deepcopy(net)
    net.load["scaling"] *= load
    net.sgen["scaling"] *= generation
    for bank in built:
        if impedance:
            pp.create_shunt(net, int(bank.bus), -bank.kvar / 1000)
        else:
            pp.create_sgen(net, int(bank.bus), 0, bank.kvar / 1000)
    pp.runpp(net, numba=False)
    return net


def loss_kw(net):
    return 1000 * sum(net[f"res_{name}"]["pl_mw"].sum() for name in ("line", "trafo", "trafo3w"))


@pytest.mark.parametrize("model", ["constant-power", "impedance"])
def test_random_plans_at_each_level(town, model):
    problem = moopt.load_problem("reactive-power", town, levels=LEVELS, bank_model=model)
    network = problem.network
    buses = [int(name) for name in network.buses if name]
    assert set(buses) == set(town.bus.index) - {40}
    for x in problem.space.sample(2, np.random.default_rng(1)):
        state, built = problem.state(x), banks(network, x)
        results = [
            solved(town, built, model == "impedance", row.load, row.generation)
            for row in LEVELS.itertuples()
        ]
        for result, loss, voltages in zip(results, state.loss_kw, state.voltages, strict=True):
            assert loss == pytest.approx(loss_kw(result), abs=1e-4)
            expected = result.res_bus["vm_pu"][buses]
            np.testing.assert_allclose(voltages[network.named], expected, atol=1e-8)
        for kind, tables in {"line": ["line"], "transformer": ["trafo", "trafo3w"]}.items():
            highest = max(r[f"res_{t}"]["loading_percent"].max() for r in results for t in tables)
            assert problem.details(x)[f"highest_{kind}_loading"] == pytest.approx(highest)


def test_the_public_grids(data):
    folder = data / "reactive-power/grids"
    with (folder / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            levels = folder / row["levels"] if row["levels"] else None
            problem = moopt.load_problem("reactive-power", folder / row["grid"], levels=levels)
            found = problem.assess_row(problem.present()[1])
            assert found.objectives["loss_kw"] == pytest.approx(float(row["loss_kw"]), abs=1e-4)
            for name, slack in (("lowest_voltage", 1e-6), ("highest_line_loading", 1e-3)):
                assert found.details[name] == pytest.approx(float(row[name]), abs=slack)


def test_the_file_is_the_object_which_stays_untouched(net, town, tmp_path):
    pp.to_json(net, tmp_path / "net.json")
    held, read = (moopt.load_problem("reactive-power", s) for s in (net, tmp_path / "net.json"))
    assert pp.toolbox.nets_equal(net, town)
    x = held.space.sample(3, np.random.default_rng(1))
    np.testing.assert_allclose(read.evaluate(x)[0], held.evaluate(x)[0])
    read.draw(x[0], figure := new_figure())
    drawn = figure.axes[0].collections[1].get_offsets().tolist()
    assert [30, 2] in drawn


def test_a_file_imports_nothing_that_it_names(net, tmp_path, monkeypatch):
    (tmp_path / "stowaway.py").write_text("class Thing: ...\n")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "stowaway", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(net))
    buses = json.loads(document["_object"]["bus"]["_object"])
    buses["data"][0][0] = document["_object"]["extra"] = thing
    document["_object"]["bus"]["_object"] = json.dumps(buses)
    (tmp_path / "net.json").write_text(json.dumps(document))
    with pytest.warns(moopt.MooptWarning, match="'extra' is not used"):
        moopt.load_problem("reactive-power", tmp_path / "net.json")
    assert "stowaway" not in sys.modules


def set_cell(table, row, column, value):
    def change(net):
        net[table].loc[row, column] = value

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda net: pp.create_dcline(net, 12, 13, 1, 1, 0, 1, 1), "dcline 0: .*not modelled"),
        (lambda net: pp.create_svc(net, 12, 1, -10, 1, 140), "svc 0"),
        (lambda net: pp.control.DiscreteTapControl(net, 0, 0.99, 1.01), "controller 0"),
        (lambda net: pp.set_user_pf_options(net, enforce_q_lims=True), "enforce_q_lims"),
        (lambda net: pp.create_load(net, pp.create_bus(net, 20), 1), "load 6: an island.*bus 41"),
        (set_cell("load", 1, "const_z_p_percent", 30), "load 1: const_z_p_percent"),
        (set_cell("line", 2, "r_ohm_per_km", np.nan), "line 2: r_ohm_per_km is empty"),
        (set_cell("sgen", 0, "bus", 99), "sgen 0: its bus is not in"),
        (set_cell("impedance", 0, "rtf_pu", 1), "impedance 0"),
        (set_cell("ext_grid", 0, "in_service", False), "no source"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(net, tmp_path, change, cause):
    change(net)
    pp.to_json(net, tmp_path / "net.json")
    for source in (net, tmp_path / "net.json"):
        with pytest.raises(moopt.InputError, match=cause):
            moopt.load_problem("reactive-power", source)


def test_limits_are_the_networks_own(net, tmp_path):
    net.bus.loc[13, "min_vm_pu"] = 1.05
    (tmp_path / "plan.csv").write_text("bus,kvar\n")
    problem = moopt.load_problem("reactive-power", net, max_loading=30)
    found, result = moopt.evaluate(problem, tmp_path / "plan.csv"), solved(net, [])
    assert found.violations["voltage_low"] == pytest.approx(1.05 - result.res_bus["vm_pu"][13])
    loading = result.res_line["loading_percent"]
    heavy = {f"line {index}": value for index, value in loading[loading > 30].items()}
    assert heavy
    assert {name: found.details["overloaded"][name] for name in heavy} == pytest.approx(heavy)
