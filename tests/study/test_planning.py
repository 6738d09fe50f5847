"""What a study is measured against, and the plans that it refuses."""

import pytest

import moopt

LINE = moopt.define(
    lambda x: (x[0], x[0]),
    variables=moopt.Integer(0, 3),
    objectives=["cost", moopt.maximize("gain")],
)


@pytest.mark.parametrize(("where", "share"), [(None, 4 / 5), ("cost<=2", 1)])
def test_a_known_front_is_read_by_header_and_cut_to_the_bounds(tmp_path, where, share):
    known = tmp_path / "known.csv"
    known.write_text("gain,cost\n0,0\n1,1\n2,2\n3,3\n4,4\n")
    instance = {"problem": LINE, "known_front": known, "where": where}
    results = moopt.Study([instance], ["random"], 1, evaluations=99).run(tmp_path / "out", jobs=1)
    assert results.runs["front_share"].tolist() == [share]


def test_with_no_budget_every_algorithm_gets_the_same(tmp_path):
    results = moopt.Study(["dtlz2"], ["nsga2", "random"], 1).run(tmp_path, jobs=1)
    assert results.runs["evaluations"].nunique() == 1


@pytest.mark.parametrize(
    ("instance", "more", "words"),
    [
        ({}, {"algorithms": []}, "at least one algorithm"),
        ({}, {"level": 5}, "between 0 and 1"),
        ({"reference_point": [1, 2, 3]}, {}, "one for each of 2"),
        ({"ideal": [0, 3]}, {}, "go together"),
        ({"ideal": [0, 0], "nadir": [3, 3]}, {}, "ideal must be better"),
        ({"label": " "}, {}, "cannot be empty"),
    ],
)
def test_bad_plans(instance, more, words):
    with pytest.raises(moopt.InputError, match=words):
        moopt.Study([{"problem": LINE, **instance}], **{"algorithms": ["nsga2"], "seeds": 2} | more)
