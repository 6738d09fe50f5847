import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

STUDIES = Path(__file__).parents[1] / "studies"
SCRIPTS = sorted(path.name for path in STUDIES.glob("*.py") if "= Script(" in path.read_text())


@pytest.mark.parametrize("script", SCRIPTS)
@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_each_study_runs_quickly(script, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(STUDIES)
    monkeypatch.setattr(
        sys, "argv", [script, "--quick", "--no-report", "--jobs=1", f"--out={tmp_path}"]
    )
    runpy.run_path(str(STUDIES / script))
    (runs,) = tmp_path.glob("*/runs.csv")
    statuses = set(pd.read_csv(runs)["status"])
    assert "ok" in statuses
    assert "failed" not in statuses
