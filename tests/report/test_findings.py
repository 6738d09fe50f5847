"""The sentences that open a report say what the tests found, whatever the data."""

import numpy as np
import pytest

from moopt.files.folders import write_folder
from moopt.report.findings import findings
from moopt.study.analysis import Analysis
from moopt.study.comparing import import_fronts
from moopt.study.plan import Measuring


def analysed(folder, instances):
    """Each instance maps an algorithm to the costs of its one-point runs: lower is better."""
    record, every_file = None, {}
    for number, costs in enumerate(instances):
        sources = {name: [folder / f"{number}{name}.txt"] for name in costs}
        for name, (path,) in sources.items():
            path.write_text("\n\n".join(f"{cost} {cost}" for cost in costs[name]))
        part, files = import_fronts(sources, [], [], None, Measuring(ideal=(0, 0), nadir=(9, 9)))
        every_file |= files
        record = record or part | {"instances": [], "runs": []}
        record["instances"].append(part["instances"][0] | {"label": f"i{number}"})
        record["runs"] += [run | {"instance": f"i{number}"} for run in part["runs"]]
    write_folder(folder, every_file)
    return Analysis(record, folder)


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        (["123"] * 2, "needs at least 3"),
        (["123", "231", "312"], "Friedman's test shows no difference"),
        (["123"] * 4, "; a is ahead of c by more than the critical difference"),
        (["122"] * 4, "no two ranks are further apart than the critical difference"),
        (["12"] * 6, "The sign test shows a difference"),
    ],
)
def test_the_verdict_across_instances(tmp_path, costs, words):
    instances = [{a: [cost] for a, cost in zip("abc", row, strict=False)} for row in costs]
    assert words in findings(analysed(tmp_path, instances))[0]


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ({"a": "12"}, "nothing to compare it to"),
        ({"a": "11", "b": "11"}, "the algorithms do not differ"),
        ({"a": "12", "b": "34"}, "Too few seeds"),
        ({"a": "1357", "b": "2468"}, "No difference is significant"),
        ({"a": "5678", "b": "1234"}, "b is significantly better than every other"),
        ({"a": "5678", "b": "1234"}, "b match or beat 100% of the points of a (0% the other way)"),
        ({"a": "11223", "b": "11223", "c": "56789"}, "c is significantly behind at least one"),
    ],
)
def test_the_verdict_on_one_instance(tmp_path, costs, words):
    assert words in findings(analysed(tmp_path, [costs]))[0]


@pytest.mark.parametrize("seed", range(20))
def test_a_winner_is_named_only_where_the_tests_find_one(tmp_path, seed):
    rng = np.random.default_rng(seed)
    names, seeds = "abcd"[: rng.integers(1, 5)], rng.integers(1, 6)
    instances = [
        {name: rng.integers(6) + rng.integers(3, size=seeds) for name in names}
        for _ in range(rng.integers(1, 6))
    ]
    analysis = analysed(tmp_path, instances)
    named = sum("significantly better" in sentence for sentence in findings(analysis))
    assert named == sum(tests.winner is not None for tests in analysis.tests.values())
