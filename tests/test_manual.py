"""The manual's examples run, and its links lead somewhere.

`python` and `sh` blocks are run in order. A `toml` block that opens with a file's name in a
comment is saved under it. `console` blocks are only shown.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("problems/*/*.md"))]


def blocks(page):
    return re.findall(
        r"^```(python|sh|toml)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
    )


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name)
def test_examples_run(page, cli, tmp_path):
    (tmp_path / "problems").symlink_to(ROOT / "problems")
    names = {}
    for language, code in blocks(page):
        if language == "python":
            if "import pandapower" in code:
                pytest.importorskip("pandapower", reason="`make test-grids` runs the rest")
            exec(code, names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "moopt"
                ended = cli(*arguments)
                assert ended.code == 0, f"{line}\n{ended.err}"
        elif file := re.match(r"# (\S+\.toml)\n", code):
            (tmp_path / file[1]).write_text(code)


@pytest.mark.parametrize("page", [*PAGES, *sorted(ROOT.glob("results/**/*.md"))], ids=name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_made_from_todays_docstrings():
    made = runpy.run_path(ROOT / "docs/reference.py")["page"]()
    assert (ROOT / "docs/reference.md").read_text() == made, "run python docs/reference.py"
