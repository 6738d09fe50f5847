"""The power flow beside power-grid-model, the quality of `auto`, cores, start-up and memory."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import (
    best_time,
    command,
    hypervolume_share,
    in_turns,
    public_data,
    report,
    run_parts,
)

import moopt


def flow():
    import power_grid_model as pgm

    problem = moopt.load_problem("reactive-power", "case94pi")
    feeder = problem.feeder
    x = problem.operators.repair(problem.operators.sample(2000, np.random.default_rng(1)))
    ours, (values, _) = best_time(lambda: problem.evaluate(x))

    count, volts = len(feeder.buses), feeder.base_kv[0] * 1e3
    ohms = feeder.impedance[1:] * feeder.base_kv[0] ** 2

    def table(kind, size, first_id, stage="input", **columns):
        rows = pgm.initialize_array(stage, kind, size)
        for name, column in {"id": first_id + np.arange(rows.shape[-1]), **columns}.items():
            rows[name] = column
        return rows

    buses = np.arange(count)
    ends = {"from_node": feeder.parent[1:], "to_node": buses[1:], "from_status": 1, "to_status": 1}
    load = {"node": buses, "status": 1, "type": 0, "p_specified": feeder.load.real * 1e6}
    model = pgm.PowerGridModel(
        {
            "node": table("node", count, 0, u_rated=volts),
            "line": table(
                "line", count - 1, 1000, **ends, r1=ohms.real, x1=ohms.imag, c1=0, tan1=0
            ),
            "sym_load": table("sym_load", count, 2000, **load, q_specified=0),
            "source": table("source", 1, 3000, node=0, status=1, u_ref=1, sk=1e20),
        }
    )
    reactive = feeder.load.imag * 1e6 - np.array([0, *feeder.catalogue.kvar])[x] * 1e3
    update = {"sym_load": table("sym_load", x.shape, 2000, "update", q_specified=reactive)}
    times = {}
    for method in ("newton_raphson", "iterative_current"):
        times[method], out = best_time(
            lambda method=method: model.calculate_power_flow(
                update_data=update,
                calculation_method=method,
                error_tolerance=1e-8,
                max_iterations=100,
                output_component_types={"source": ["p"]},
            )
        )
        loss = out["source"]["p"][:, 0] / 1e3 - feeder.load.real.sum() * 1e3
        differ = np.abs(loss - values[:, 1]).max()
        report(
            f"power-grid-model {method}",
            f"{times[method] / len(x) * 1e6:.1f} us, {differ:.0e} kW apart",
        )
    ratio = min(times.values()) / ours
    report("moopt", f"{ours / len(x) * 1e6:.2f} us, {ratio:.1f} times", ">= 10 times", ratio >= 10)


def quality():
    for case in ("case33bw", "case69", "case94pi"):
        best = pd.read_csv(public_data("reactive-power") / f"{case}.front.csv")[["cost", "loss_kw"]]
        problem = moopt.load_problem("reactive-power", case)
        fronts = [moopt.solve(problem, seconds=5, seed=seed).front for seed in (1, 2, 3)]
        worst = min(hypervolume_share(front[best.columns], best) for front in fronts)
        report(f"{case}: auto, 5 s, worst of 3 seeds", f"{worst:.3%}", ">= 99.7%", worst >= 0.997)


def cores():
    problem = moopt.load_problem("reactive-power", "case94pi")
    timed = in_turns(
        {n: lambda n=n: moopt.solve(problem, evaluations=500_000, jobs=n) for n in (1, 2)}, rounds=3
    )
    (one, first), (two, second) = timed.values()
    met = one / two >= 1.7 and first.front.equals(second.front)
    report("case94pi: two jobs against one, same front", f"{one / two:.2f} times", ">= 1.7", met)


def startup():
    with tempfile.TemporaryDirectory() as scratch:
        fresh = {"NUMBA_CACHE_DIR": scratch}

        def solve(name, *flags):
            out = Path(scratch) / name
            return command(
                "solve", "reactive-power", "case94pi", *flags, "--out", out, environment=fresh
            )

        seconds, _ = solve("first")
        report(
            "first solve, compiling and report included", f"{seconds:.1f} s", "< 8 s", seconds < 8
        )
        seconds = np.median(
            [solve(f"{n}", "--evaluations", 2000, "--no-report")[0] for n in range(5)]
        )
        report(
            "a later solve of 2,000 evaluations, whole", f"{seconds:.2f} s", "< 2 s", seconds < 2
        )
        _, memory = solve("million", "--evaluations", 1_000_000)
        report("a million evaluations, with report", f"{memory:.0f} MB", "< 500 MB", memory < 500)
    seconds = min(command("--help")[0] for _ in range(3))
    report("moopt --help", f"{seconds:.2f} s", "< 0.5 s", seconds < 0.5)


if __name__ == "__main__":
    warnings.simplefilter("ignore", moopt.MooptWarning)
    run_parts(flow, quality, cores, startup)
