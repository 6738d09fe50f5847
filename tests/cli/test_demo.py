import pandas as pd


def test_the_demo_ranks_four_algorithms_and_leaves_its_study_to_edit(cli, tmp_path):
    finished = cli("demo", "--out", "demo", "--jobs", 1)
    assert finished.code == 0
    assert "Mean ranks over 5 instances" in finished.out
    assert "report.html" in finished.out
    assert (tmp_path / "demo/report.html").exists()
    runs = pd.read_csv(tmp_path / "demo/runs.csv")
    assert (runs["instance"].nunique(), runs["algorithm"].nunique()) == (5, 4)
    assert "failed" not in set(runs["status"])
    assert runs.groupby(["instance", "algorithm"])["points"].max().min() > 0

    study = tmp_path / "demo/study.toml"
    study.write_text(study.read_text().replace("seeds = 5", "seeds = 1"))
    edited = cli("study", study, "--out", "demo", "--no-report")
    assert edited.code == 0
    assert "0 of 20 runs to do" in edited.err
