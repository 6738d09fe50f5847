"""The equilibrium solver beside AequilibraE, the quality of `auto`, and large networks."""

import importlib.util
import logging
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import best_time, command, hypervolume_share, public_data, report, run_parts

import moopt

FOLDER = public_data("road-design")
OBJECTIVES = ["cost", "travel_time"]


def with_candidates(name):
    trips = "SiouxFalls" if name.startswith("SF") else "berlin-mitte-center"
    network = FOLDER / "candidates" / f"{name}.txt"
    return moopt.load_problem("road-design", network, trips=FOLDER / f"{trips}_trips.tntp")


def sioux_falls():
    problem = with_candidates("SF_DNDP_10_1")
    x = problem.space.sample(200, np.random.default_rng(1))
    each = best_time(lambda: problem.evaluate(x), 3)[0] / len(x) * 1e3
    report("one design at gap 1e-8, mean of 200", f"{each:.2f} ms", "<= 3 ms", each <= 3)
    seconds, result = best_time(lambda: moopt.exact(with_candidates("SF_DNDP_10_1")), 1)
    what = f"exact, all {result.evaluations:,} designs, reading included"
    report(what, f"{seconds:.2f} s", "< 5 s", seconds < 5)


def anaheim():
    """Each solver starts from empty roads, and neither's reading or setting up is timed."""
    problem = moopt.load_problem("road-design", FOLDER / "Anaheim_net.tntp")
    designs = problem.designs
    curves = designs.curves(np.zeros(1, int))
    ours, found = best_time(lambda: designs.assignment.solve(curves, 1e-6, 200))
    report("moopt", f"{ours * 1e3:.1f} ms, gap {found.gap:.1e}", f"total {found.travel_time:,.0f}")
    if importlib.util.find_spec("aequilibrae") is None:
        report("AequilibraE", "not installed: pip install aequilibrae", ">= 10 times", False)
        return
    seconds, gap, total = aequilibrae_assignment(problem.roads, 1e-6)
    report(
        "AequilibraE, biconjugate Frank-Wolfe",
        f"{seconds:.2f} s, gap {gap:.1e}",
        f"total {total:,.0f}",
    )
    report("moopt is faster by", f"{seconds / ours:.0f} times", ">= 10 times", seconds >= 10 * ours)


def aequilibrae_assignment(roads, gap):
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    logging.getLogger("aequilibrae").setLevel(logging.ERROR)
    links, zones = pd.DataFrame(roads.links._asdict()), np.arange(1, roads.zones + 1)
    graph = Graph()
    graph.network = links.drop(columns=["tail", "head"]).assign(
        link_id=links.index + 1, a_node=links["tail"] + 1, b_node=links["head"] + 1, direction=1
    )
    graph.prepare_graph(zones)
    graph.set_graph("free_flow_time")
    graph.set_blocked_centroid_flows(roads.first_through > 0)
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=roads.zones, matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones
    matrix.matrices[:] = 0
    matrix.matrices[roads.trips.origin, roads.trips.destination, 0] = roads.trips.amount
    matrix.computational_view(["trips"])

    def run():
        assignment = TrafficAssignment()
        assignment.set_classes([TrafficClass("cars", graph, matrix)])
        assignment.set_vdf("BPR")
        assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
        assignment.set_capacity_field("capacity")
        assignment.set_time_field("free_flow_time")
        assignment.set_algorithm("bfw")
        assignment.set_cores(1)
        assignment.max_iter, assignment.rgap_target = 10_000, gap
        began = time.perf_counter()
        assignment.execute()
        seconds, flows = time.perf_counter() - began, assignment.results()
        total = (flows["trips_tot"] * flows["Congested_Time_Max"]).sum()
        return seconds, assignment.assignment.rgap, total

    return min(run() for _ in range(3))


def quality():
    """The published values are rounded to 100, so ours are too."""
    for name, budgets in pd.read_csv(FOLDER / "published-20.csv").groupby("instance"):
        problem = with_candidates(name)
        front = moopt.solve(problem, seconds=30, seed=1).front
        for _, share, published in budgets.itertuples(index=False):
            within = front["cost"] <= share / 100 * problem.designs.costs.sum()
            best = front["travel_time"][within].min()
            what = f"{name}: auto, 30 s, budget {share}%"
            report(what, f"{best:,.0f}", f"<= {published:,}", round(best, -2) <= published)


def berlin():
    problem = with_candidates("BMC_DNDP_20_1")
    results = {name: moopt.solve(problem, name, seconds=60, seed=1) for name in ("auto", "nsga2")}
    pooled = np.concatenate([result.front[OBJECTIVES] for result in results.values()])
    for name, result in results.items():
        share = hypervolume_share(result.front[OBJECTIVES], pooled[moopt.nondominated(pooled)])
        measured = f"{len(result.front)} points, {result.evaluations:,} evaluations"
        what = f"Berlin Mitte, {name}, 60 s: {share:.3%} of both fronts"
        report(what, measured, *(("a front", len(result.front) > 1) if name == "auto" else ()))


def gmns():
    for name in ("Sioux_Falls", "Lima_Network"):

        def today(folder=FOLDER / "gmns" / name):
            return moopt.load_problem("road-design", folder).designs.today

        seconds, found = best_time(today, 1)
        measured = f"{found.travel_time:,.0f}, gap {found.gap:.0e}, {seconds:.2f} s"
        report(f"{name}, reading included", measured, "gap <= 1e-6", found.gap <= 1e-6)


def search_seconds(problem, *arguments, **options):
    moopt.solve(problem, *arguments, **options | {"evaluations": 4})
    return moopt.solve(problem, *arguments, **options).seconds


def tenfold():
    """As scaling.py: 300 evaluations of nsga2, on 36 junctions and on 361."""
    small, large = (moopt.load_problem("road-design", size=size) for size in (6, 19))
    usual = np.median([search_seconds(small, "nsga2", evaluations=300) for _ in range(5)])
    seconds = search_seconds(large, "nsga2", evaluations=300)
    measured = f"{usual:.2f} to {seconds:.1f} s, {seconds / usual:.0f} times"
    report("search time at ten times the size", measured, "<= 60", seconds <= 60 * usual)


def jobs():
    for name, evaluations in (("SF_DNDP_20_1", 1500), ("BMC_DNDP_20_1", 400)):
        problem = with_candidates(name)
        for algorithm in ("auto", "nsga2"):
            one, two = (
                search_seconds(problem, algorithm, evaluations=evaluations, jobs=count)
                for count in (1, 2)
            )
            measured = f"{one:.2f} to {two:.2f} s, {one / two:.2f} times"
            report(f"{name}, {algorithm}, two jobs", measured, ">= 1.7", one >= 1.7 * two)


def barcelona():
    with tempfile.TemporaryDirectory() as scratch:
        plan = Path(scratch) / "today.csv"
        plan.write_text("project,from,to\n")
        arguments = "evaluate", "road-design", FOLDER / "Barcelona_net.tntp", plan
        for what in ("compiling included", "compiled"):
            seconds, memory = command(*arguments, environment={"NUMBA_CACHE_DIR": scratch})
            measured = f"{memory:.0f} MB, {seconds:.1f} s"
            report(f"evaluate Barcelona, {what}", measured, "< 500 MB", memory < 500)


def scale():
    """Generated cities, each with about ten times the origins times links of the last."""
    with tempfile.TemporaryDirectory() as scratch:
        for size in (8, 18, 40):
            folder, plan = Path(scratch) / f"city{size}", Path(scratch) / "today.csv"
            plan.write_text("project,from,to\n")
            command("example", "road-design", "--set", f"size={size}", "--out", folder)
            reading, problem = best_time(lambda at=folder: moopt.load_problem("road-design", at), 1)
            seconds, memory = command("evaluate", "road-design", folder, plan)
            roads = problem.roads
            what = f"evaluate {len(roads.links.tail):,} links, {len(roads.trips.origin):,} pairs"
            report(what, f"{seconds:.1f} s, {memory:.0f} MB", f"reading {reading:.2f} s")


if __name__ == "__main__":
    run_parts(sioux_falls, anaheim, quality, berlin, gmns, tenfold, jobs, barcelona, scale)
