"""The report of one run: a page on which a planner chooses a solution."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import counted
from moopt.core.objectives import Objective
from moopt.core.options import as_typed
from moopt.core.problem import Problem
from moopt.drawing.style import styled
from moopt.files.folders import write_folder
from moopt.report.blocks import Block, Bullets, Code, Heading, Paragraph, Table, picture, shown
from moopt.report.drivers import driver_blocks
from moopt.report.explorer import explorer, noun, solution_picture, spoken_unit
from moopt.report.findings import in_words
from moopt.report.front_figures import result_figure
from moopt.report.markup import block_files, html_page
from moopt.run.solutions import LEAST_VIOLATING, Solutions

_MOST_NAMED = 6
_MOST_CELL_CHARACTERS = 60


def write_result_report(solutions: Solutions, folder: Path) -> None:
    record = solutions.record
    problem = solutions.recalled()
    with styled():
        drawing = solution_picture(solutions, problem, "solution", folder)
        # The page has the front once, as the explorer. The figure is a file for a paper.
        unseen: list[Block] = (
            [picture("front", "", result_figure(solutions, solutions.pick()))]
            if record["points"]
            else []
        )
    found = _front_blocks(solutions, problem) if record["points"] else _nothing_feasible(solutions)
    blocks: list[Block] = [Heading("What was found"), *found]
    if drawing:
        blocks += [Heading("The best balance in full" if unseen else "The nearest"), *drawing]
    blocks += [Heading("How to reproduce it"), Code(_command(record)), _settings(record)]
    title = ": ".join(filter(None, [record["problem"], Path(record["instance"]).name]))
    subtitle = (
        f"{record['algorithm']['name']}, {record['evaluations']:,} evaluations in "
        f"{record['seconds']:.1f} s; moopt {record['versions']['moopt']}"
    )
    figures = {
        name: content
        for name, content in block_files(blocks + unseen).items()
        if "figures/" in name
    }
    write_folder(folder, figures | {"report.html": html_page(title, subtitle, blocks)})


def _nothing_feasible(solutions: Solutions) -> list[Block]:
    record = solutions.record
    sentences = [
        "Nothing feasible was found.",
        record.get("proof"),
        *solutions.description["notes"],
    ]
    blocks: list[Block] = [Bullets([sentence for sentence in sentences if sentence])]
    if record["violations"]:
        caption = f"What the nearest solution, {solutions.file_name(LEAST_VIOLATING)}, breaks."
        rows = [list(item) for item in record["violations"].items()]
        blocks.append(Table("violations", caption, ["constraint", "amount"], rows))
    return blocks


def _front_blocks(solutions: Solutions, problem: Problem | None) -> list[Block]:
    many = len(solutions.outcome.objectives) > 3
    return [
        Bullets(_findings(solutions)),
        shortlist(solutions),
        Heading("Choose a solution"),
        Paragraph(
            "Click a point to see its plan, or use the arrow keys. Pin one to compare others with "
            f"it. {'Drag along an axis, or use' if many else 'Use'} the sliders to set bounds."
        ),
        explorer(solutions, problem, solutions.description["colour_by"]),
        *driver_blocks(solutions),
    ]


def _saving(solutions: Solutions, row: int) -> list[str]:
    if not (present := solutions.description.get("present")):
        return []
    changes = []
    figures = zip(
        solutions.outcome.objectives, solutions.outcome.values[row], present["values"], strict=True
    )
    for objective, value, before in figures:
        if change := value - before:
            share = f" ({abs(change / before):.1%})" if before else ""
            word = "more" if change > 0 else "less"
            changes.append(f"{_amount(objective, abs(change))} {word} {noun(objective)}{share}")
    broken = "" if present["feasible"] else ", which is not feasible,"
    return [f"Against {present['name']}{broken} that is {in_words(changes or ['no change'])}."]


def _amount(objective: Objective, value: float) -> str:
    return f"{shown(float(value), 6)} {spoken_unit(objective)}".strip()


def _findings(solutions: Solutions) -> list[str]:
    record, values = solutions.record, solutions.outcome.values
    named = list(enumerate(solutions.outcome.objectives))[:_MOST_NAMED]
    knee = solutions.pick()
    balance = in_words([f"{o.name} {_amount(o, values[knee, i])}" for i, o in named])
    if len(values) == 1:
        sentences = [f"One solution is at least as good as all others found, with {balance}."]
    else:
        ranges = [
            f"{o.name} from {shown(values[:, i].min(), 6)} to {_amount(o, values[:, i].max())}"
            for i, o in named
        ]
        sentences = [
            f"{len(values):,} trade-offs were found, with {in_words(ranges)}.",
            f"The best balance is solution {knee + 1}, with {balance}.",
        ]
    sentences += _saving(solutions, knee)
    sentences += solutions.description["notes"]
    if record["where"]:
        sentences.append(f"Only solutions with {in_words(record['where'])} were accepted.")
    if record["unscorable"]:
        sentences.append(f"{counted(record['unscorable'], 'candidate')} had no finite score.")
    if chose := record["algorithm"].get("chose"):
        sentences.append(f"For this problem and budget, auto chose {chose}.")
    if record["uncounted_work"] and "proof" not in record:
        sentences.append("The search did work that no evaluation counts; compare it by seconds.")
    found = "the best of the given scores" if _only_given(record) else "a search's best"
    return [*sentences, record.get("proof") or f"This is {found}, not a proved optimum."]


def _only_given(record: dict[str, Any]) -> bool:
    return record["stop_reason"] == "known"


def shortlist(solutions: Solutions) -> Table:
    (header, rows), f = solutions.table, solutions.outcome.f
    reasons = {solutions.pick(): ["best balance"]}
    for index, objective in enumerate(solutions.outcome.objectives[:_MOST_NAMED]):
        best = int(np.lexsort((f.sum(axis=1), f[:, index]))[0])
        word = "most" if objective.maximize else "least"
        reasons.setdefault(best, []).append(f"{word} {objective.name}")
    brief = [
        column
        for column in range(len(header))
        if all(len(str(rows[row][column])) <= _MOST_CELL_CHARACTERS for row in reasons)
    ]
    listed = [[", ".join(why), *(rows[row][c] for c in brief)] for row, why in reasons.items()]
    return Table(
        "shortlist", "Where to start looking.", ["", *(header[c] for c in brief)], listed, 6
    )


def _command(record: dict[str, Any]) -> str:
    """With every setting and option, so that it does not depend on later defaults."""

    def flags(flag: str, values: dict[str, Any]) -> list[str]:
        texts = {name: as_typed(value) for name, value in values.items()}
        return [f"{flag} {shlex.quote(f'{name}={text}')}" for name, text in texts.items() if text]

    options = dict(record["algorithm"])
    name, _ = options.pop("name"), options.pop("chose", None)
    start = [
        "moopt",
        "exact" if name == "exact" else "solve",
        record["problem"],
        record["instance"],
    ]
    parts = [shlex.join(filter(None, start))]
    if name == "exact":
        parts += [f"--points {options['points']}"] if options["points"] else []
    elif not _only_given(record):
        parts.append(f"-a {shlex.quote(name)} --seed {record['seed']}")
        parts += flags("--option", options)
    parts += [f"--{key} {value}" for key, value in record["budget"].items() if value]
    parts += [f"--known {shlex.quote(file)}" for file in record.get("known_files", ())]
    parts += flags("--set", record["settings"])
    parts += [f"--where {shlex.quote(bound)}" for bound in record["where"]]
    return " \\\n    ".join(parts)


def _settings(record: dict[str, Any]) -> Paragraph:
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    return Paragraph(
        f"The run stopped on: {record['stop_reason']}. The instance's hash is "
        f"{record['instance_hash']}. Versions: {versions}."
    )
