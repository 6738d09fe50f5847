"""Utilities' grids, beside pandapower and power-grid-model. Needs the extra `grids`."""

import copy
import logging
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
from measuring import command, in_turns, public_data, report, run_parts
from scipy.interpolate import RectBivariateSpline

import moopt
from moopt.problems.reactive_power.plans import banks

GRIDS = public_data("reactive-power/grids")
LEVELS = pd.read_csv(GRIDS / "levels.csv")


def with_banks(net, sizes):
    net = copy.deepcopy(net)
    net.sgen["given"] = True
    for bus, kvar in sizes:
        pp.create_sgen(net, int(bus), 0, kvar / 1000, given=False)
    return net


def runpp(net, load=1.0, generation=1.0):
    """The loss in kW and the voltages."""
    loads, outputs = net.load["scaling"].copy(), net.sgen["scaling"].copy()
    net.load["scaling"] = loads * load
    net.sgen["scaling"] = outputs * np.where(net.sgen["given"], generation, 1.0)
    pp.runpp(net)
    net.load["scaling"], net.sgen["scaling"] = loads, outputs
    return 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()), net.res_bus.vm_pu


def random_plans(problem, count):
    return problem.operators.repair(problem.operators.sample(count, np.random.default_rng(1)))


def flows():
    for path in sorted(GRIDS.glob("*.json")):
        net, problem = pp.from_json(path), moopt.load_problem("reactive-power", path)
        network, x, apart = problem.network, random_plans(problem, 2048), []
        for row in x[:3]:
            planned = with_banks(net, [bank[:2] for bank in banks(network, row)])
            (loss, voltages), state = runpp(planned), problem.state(row)
            theirs = voltages[[int(bus) for bus in network.buses if bus]]
            voltage = np.abs(state.voltages[0, network.named] - theirs).max()
            apart.append((abs(loss - state.loss_kw[0]), voltage))
        kw, pu = np.max(apart, axis=0)
        met = kw < 1e-3 and pu < 1e-6
        report(f"{path.stem}: apart", f"{kw:.0e} kW, {pu:.0e} per unit", "0.001, 1e-6", met)
        works = {
            "ours": lambda p=problem, x=x: p.evaluate(x),
            "peer": lambda n=planned: pp.runpp(n),
        }
        (ours, _), (peer, _) = in_turns(works).values()
        ratio = peer * len(x) / ours
        measured = f"{ours / len(x) * 1e6:.1f} us, {ratio:,.0f} times"
        report(f"{path.stem}: against runpp, {peer * 1e3:.0f} ms", measured, ">= 200", ratio >= 200)


def meshed():
    """The generator's output is fixed for the peer, which is less work than holding a voltage."""
    import power_grid_model as pgm

    problem = moopt.load_problem("reactive-power", GRIDS / "cigre-mv-meshed.json")
    network, x = problem.network, random_plans(problem, 4096)
    branches, count = network.branches, len(network.buses)

    def table(kind, size, first_id, stage="input", **columns):
        rows = pgm.initialize_array(stage, kind, size)
        for name, column in {"id": first_id + np.arange(rows.shape[-1]), **columns}.items():
            rows[name] = column
        return rows

    # At 1 kV and 1 MVA, ohms are per unit.
    z, y = branches.impedance, branches.charging.sum(axis=1)
    circuit = {"r1": z.real, "x1": z.imag, "g1": y.real, "b1": y.imag, "k": branches.ratio}
    circuit |= {"from_node": branches.ends[:, 0], "to_node": branches.ends[:, 1], "sn": 1e6}
    circuit |= {"from_status": 1, "to_status": 1, "theta": np.radians(branches.shift)}
    net = pp.from_json(GRIDS / "cigre-mv-meshed.json")
    pp.runpp(net)
    load = network.load.copy()
    load[network.buses.index(str(net.gen.bus.item()))] -= 1j * net.res_gen.q_mvar.item()
    loads = {"node": np.arange(count), "status": 1, "type": 0, "p_specified": load.real * 1e6}
    source = {"node": 0, "status": 1, "u_ref": network.setpoint[0], "sk": 1e20}
    model = pgm.PowerGridModel(
        {
            "node": table("node", count, 0, u_rated=1e3),
            "generic_branch": table("generic_branch", len(z), 1000, **circuit),
            "sym_load": table("sym_load", count, 2000, **loads, q_specified=0),
            "source": table("source", 1, 3000, **source),
        }
    )
    x[0] = 0
    reactive = load.imag * 1e6 - np.array([0, *network.catalogue.kvar])[x] * 1e3
    update = {"sym_load": table("sym_load", x.shape, 2000, "update", q_specified=reactive)}
    works = {
        method: lambda method=method: model.calculate_power_flow(
            update_data=update,
            calculation_method=method,
            error_tolerance=1e-8,
            max_iterations=100,
            output_component_types={"source": ["p"]},
        )
        for method in ("newton_raphson", "iterative_current")
    }
    timed = in_turns(works | {"moopt": lambda: problem.evaluate(x)})
    ours, (values, _) = timed.pop("moopt")
    for method, (seconds, out) in timed.items():
        apart = abs(out["source"]["p"][0, 0] / 1e3 - load.real.sum() * 1e3 - values[0, 1])
        measured = f"{seconds / len(x) * 1e6:.1f} us, {apart:.0e} kW apart"
        report(f"power-grid-model {method}", measured)
    ratio = min(seconds for seconds, _ in timed.values()) / ours
    report("moopt", f"{ours / len(x) * 1e6:.2f} us, {ratio:.1f} times", "> 1", ratio > 1)


def solves():
    """The rural grid is above its own vmax on a sunny day, so no plan is feasible under that."""
    for name, flags in (("urban", []), ("rural", ["--set", "vmax=1.1"])):
        path = GRIDS / f"simbench-mv-{name}.json"
        with tempfile.TemporaryDirectory() as scratch:
            out, levels = Path(scratch) / "out", f"levels={GRIDS / 'levels.csv'}"
            seconds, _ = command(
                "solve", "reactive-power", path, "--set", levels, *flags, "--out", out
            )
            front = pd.read_csv(out / "front.csv")
            some = front.iloc[np.linspace(0, len(front) - 1, 8).astype(int)]
            plans = [pd.read_csv(out / f"solutions/{id}.csv").to_numpy() for id in some["id"]]
        net, losses = pp.from_json(path), []
        for plan in [[], *plans]:
            planned = with_banks(net, plan)
            by_level = [runpp(planned, row.load, row.generation)[0] for row in LEVELS.itertuples()]
            losses.append(np.average(by_level, weights=LEVELS["hours"]))
        apart, worst = np.abs(some["loss_kw"] - losses[1:]).max(), front["loss_kw"].max()
        report(f"{name}: default solve with levels", f"{seconds:.1f} s", "< 20 s", seconds < 20)
        report(f"{name}: 8 of {len(front)} plans", f"{apart:.0e} kW apart", "0.001", apart < 1e-3)
        measured = f"{front['loss_kw'].min():.1f} to {worst:.1f} kW"
        report(f"{name}: loss", measured, f"<= {losses[0]:.1f}", worst <= losses[0] + 1e-3)


def year():
    """Against pandapower's loss on a grid of the two factors, interpolated at every row."""
    rng, hour = np.random.default_rng(1), np.arange(35_040) / 4
    season, day = np.cos(hour * 2 * np.pi / 8760), -np.cos(hour * np.pi / 12)
    load = 0.5 + 0.12 * season + 0.2 * day + rng.normal(0, 0.04, len(hour))
    sun = (day - 0.3 * season).clip(0) * rng.uniform(0.2, 1, 365).repeat(96)
    profile = pd.DataFrame({"load": load / load.max(), "generation": sun / sun.max()})
    steps = np.linspace(0, 1, 6)
    for path in sorted(GRIDS.glob("simbench*.json")):
        net = with_banks(pp.from_json(path), [])
        losses = [[runpp(net, load, output)[0] for output in steps] for load in steps]
        full = RectBivariateSpline(steps, steps, losses).ev(*profile.to_numpy().T).mean()
        problem = moopt.load_problem("reactive-power", path, levels=profile)
        error = abs(problem.assess_row(problem.present()[1]).objectives["loss_kw"] / full - 1)
        what = f"{path.stem}: 12 levels and {len(problem.network.levels) - 12} extremes"
        report(what, f"{error:.3%} from the whole year", "< 1%", error < 0.01)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    run_parts(flows, meshed, solves, year)
