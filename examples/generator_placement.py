"""Where to connect two generators, and how large: mixed variables and the particle swarm `mepso`.

After Maciel, Rosa, Miranda and Padilha-Feltrin, "A multi-objective EPSO for distributed energy
resources planning". Generators cut a feeder's losses, but raise its short-circuit currents. The
paper fixes their sizes and uses unbalanced feeders. Here the sizes are free, the feeder is Baran
and Wu's (extra `cases`) and the reactances are assumed, so this reproduces none of its figures.
"""

import subprocess
import sys
import tempfile

import numpy as np

import moopt

GRID_REACTANCE = 0.01  # per unit of 1 MVA
GENERATOR_REACTANCE = 0.2  # per unit of its own rating


def read_feeder(name):
    """Each bus's name and load, and the impedance that the paths to two buses share."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["moopt", "example", "reactive-power", name, "--out", f"{folder}/feeder.csv"]
        subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True)
        columns = ["from", "to", "r_ohm", "x_ohm", "p_kw", "q_kvar", "base_kv"]
        table = moopt.read_table(f"{folder}/feeder.csv", columns, others=True)
    r, x, p, q, kv = (table.numbers(column) for column in columns[2:])
    buses = table.names("to")
    path = np.eye(len(buses))
    for bus, parent in enumerate(table.text("from")):
        if parent in buses:
            path[bus] += path[buses[parent]]
    return buses, (p + 1j * q) / 1000, path * (r + 1j * x) / kv**2 @ path.T


def placement(name="case33bw"):
    buses, load, impedance = read_feeder(name)
    to_ground = impedance + 1j * GRID_REACTANCE

    def flow(demand):
        voltage = np.ones(len(buses))
        for _ in range(12):
            current = np.conj(demand / voltage)
            voltage = 1 - impedance @ current
        return (current.conj() @ impedance @ current).real, np.abs(voltage)

    loss_without = flow(load)[0]

    def score(x):
        at, megawatts = [buses[bus] for bus in x["bus"]], x["kw"] / 1000
        loss, voltage = flow(load - np.bincount(at, megawatts, len(buses)))
        # Each generator is one more path to ground, which lowers every bus's fault impedance.
        loops = to_ground[np.ix_(at, at)] + np.diag(1j * GENERATOR_REACTANCE / megawatts)
        faulted = to_ground - to_ground[:, at] @ np.linalg.solve(loops, to_ground[at])
        return {
            "loss_index": loss / loss_without,
            "fault_index": np.abs(to_ground.diagonal() / faulted.diagonal()).max(),
            "lowest_voltage": voltage.min(),
            "buses_used": len(set(at)),
        }

    return moopt.define(
        score,
        variables={
            "bus": moopt.Choice(list(buses), size=2),
            "kw": moopt.Real(100, 1500, step=50, size=2),
        },
        objectives=["loss_index", "fault_index"],
        constraints=["lowest_voltage >= 0.93", "buses_used == 2"],
    )


def main(evaluations=5000):
    problem = placement()
    results = {
        name: moopt.solve(problem, name, evaluations=evaluations) for name in ("mepso", "nsga2")
    }
    for name, result in results.items():
        print(f"{name}: hypervolume {moopt.hypervolume(result, [1, 3]):.4f}")
    print(results["mepso"].pick())
    results["mepso"].plot().savefig("generator_placement.png")
    return results["mepso"]


if __name__ == "__main__":
    main()
