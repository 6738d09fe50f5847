"""The report of a study: findings first, then each instance, then how to reproduce it."""

import shlex
from collections.abc import Sized
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError, counted
from moopt.core.problem import Problem
from moopt.drawing.style import Look, looks, styled
from moopt.report import study_figures, study_tables
from moopt.report.blocks import Block, Bullets, Code, Heading, Paragraph, picture, shown
from moopt.report.explorer import explorer, solution_picture
from moopt.report.findings import findings, in_words
from moopt.report.front_figures import BACKDROP, fronts_figure
from moopt.report.markup import block_files, html_page, markdown_page
from moopt.run.solutions import Solutions
from moopt.run.workers import new_pool
from moopt.study.analysis import Analysis
from moopt.study.measures import Measured
from moopt.study.pooling import FOUND_BY, pooled_solutions
from moopt.study.runner import Machines
from moopt.study.statistics import Tests
from moopt.study.store import BEST, instance_stem

_LEAST_INSTANCES_IN_PARALLEL = 4


@dataclass(frozen=True)
class _Section:
    each: Measured
    tests: Tests
    stem: str
    looks: dict[str, Look]
    folder: Path


def study_report(analysis: Analysis) -> dict[str, str | bytes]:
    """The files of the report, by their paths in the study's folder."""
    styles = looks(analysis.algorithms)
    sections = [
        _Section(
            each, analysis.tests[each.label], instance_stem(n, each.label), styles, analysis.folder
        )
        for n, each in enumerate(analysis.instances)
    ]
    # Drawing is most of the time, so other cores take sections while this one draws the rest.
    helpers = min(Machines().count(), len(sections)) - 1
    pool = new_pool(helpers) if helpers and len(sections) >= _LEAST_INSTANCES_IN_PARALLEL else None
    try:
        shared = len(sections) * helpers // (helpers + 1) + 1 if pool else 0
        pending = (
            [pool.submit(_comparison, section) for section in sections[:shared]] if pool else []
        )
        opening = _opening(analysis, styles)
        choices = [
            _choice(s, analysis.problems.get(s.each.label), 1 / len(sections)) for s in sections
        ]
        own = [_comparison(section) for section in sections[shared:]]
        comparisons = [future.result() for future in pending] + own
    finally:
        if pool:
            pool.shutdown(kill_workers=True)
    parts = [block for a, b in zip(comparisons, choices, strict=True) for block in (*a, *b)]
    blocks = [*opening, *parts, *_reproduction(analysis.record)]
    sizes: list[tuple[Sized, str]] = [
        (sections, "instance"),
        (analysis.algorithms, "algorithm"),
        (analysis.record["runs"], "run"),
    ]
    title, subtitle = (
        analysis.record["title"],
        ", ".join(counted(len(x), noun) for x, noun in sizes),
    )
    return block_files(blocks) | {
        "report.md": markdown_page(title, subtitle, blocks),
        "report.html": html_page(title, subtitle, blocks),
    }


def _opening(analysis: Analysis, styles: dict[str, Look]) -> list[Block]:
    blocks: list[Block] = [Heading("What was found"), Bullets(findings(analysis))]
    if len(analysis.instances) > 1:
        blocks.append(study_tables.medians_table(analysis))
    if (overall := analysis.overall) and overall.p is not None:
        with styled():
            significant = overall.p <= analysis.record["level"]
            figure = study_figures.critical_difference(overall, significant, styles)
            caption = "Critical-difference diagram. A bar joins algorithms not shown to differ."
            blocks.append(picture("critical-difference", caption, figure))
    if analysis.count("failed"):
        blocks.append(study_tables.failures_table(analysis))
    return blocks


def _comparison(section: _Section) -> list[Block]:
    each, ranking, stem = section.each, section.tests.ranking, section.stem
    order = ranking + [name for name in each.algorithms if name not in ranking]
    blocks: list[Block] = [Heading(each.label), Paragraph(_setting(each))]
    blocks += study_tables.summary_tables(each, order, stem)
    if any(run.status == "ok" for run in each.runs):
        with styled():
            blocks += _figures(section)
    if section.tests.pairs:
        blocks.append(study_tables.tests_table(each, section.tests, stem))
    return blocks


def _figures(section: _Section) -> list[Block]:
    each, ranking, styles = section.each, section.tests.ranking, section.looks
    target = f"{each.entry['known_from'] if each.known else 'pooled'} front"
    fronts = {target: each.target * each.signs} | {a: each.median_front(a) for a in each.algorithms}
    figures = {
        "fronts": (
            "Each algorithm's median run by hypervolume.",
            fronts_figure(fronts, each.objectives, {target: BACKDROP} | styles),
        ),
        "convergence": (
            "Median and quartiles over the runs, from snapshots of at most 100 points.",
            study_figures.convergence(each, styles),
        ),
        "distributions": (
            "One dot for each run. Boxes span the quartiles.",
            study_figures.distributions(each, ranking, styles),
        ),
        "attainment": (
            "Median attainment surfaces, and where the two leading algorithms differ: each one's "
            "colour marks what its runs reach more often.",
            study_figures.attainment_figure(each, ranking, styles)
            if len(each.signs) == 2
            else None,
        ),
    }
    return [
        picture(f"{section.stem}-{name}", caption, figure)
        for name, (caption, figure) in figures.items()
        if figure
    ]


def _setting(each: Measured) -> str:
    entry, scale = each.entry, each.scale
    sentences = []
    if "problem" in entry:
        name = " ".join(filter(None, [entry["problem"], Path(entry["instance"]).name]))
        budget = " or ".join(f"{shown(v)} {unit}" for unit, v in entry["budget"].items() if v)
        where = f", within {in_words(entry['where'])}" if entry["where"] else ""
        sentences.append(f"{name}: {budget} for each run{where}.")
    ends = zip(each.objectives, scale.ideal * each.signs, scale.nadir * each.signs, strict=True)
    ranges = [f"{o.name} from {shown(a + 0.0, 6)} to {shown(b + 0.0, 6)}" for o, a, b in ends]
    source = "as given" if scale.source == "given" else f"by the {scale.source} front"
    reference = ", ".join(f"{value:g}" for value in dict.fromkeys(scale.reference.tolist()))
    shortened = ranges if len(ranges) <= 8 else [*ranges[:8], "more in study.json"]
    sentences.append(f"Normalised {source}: {in_words(shortened)}. Reference point {reference}.")
    return " ".join(sentences)


def _choice(section: _Section, problem: Problem | None, share: float) -> list[Block]:
    each, place = section.each, f"{BEST}/{section.stem}"
    try:
        best: Solutions | None = Solutions.read(section.folder / place)
    except InputError:  # fronts of other tools, or a study that is not finished
        best = pooled_solutions(each, None, section.folder)
    if best is None:
        return []
    problem = (problem or best.recalled()) if best.folder else None
    blocks: list[Block] = [explorer(best, problem, FOUND_BY, section.looks, place, share)]
    if best.folder:
        note = f"The best solutions of all runs are in {place}, from which moopt pick chooses."
        with styled():
            drawing = solution_picture(best, problem, f"{section.stem}-solution", section.folder)
        blocks = [Heading("The best of all runs", 3), Paragraph(note), *blocks, *drawing]
    return blocks


def _compare_command(record: dict[str, Any]) -> str:
    instance = record["instances"][0]
    sources = record.get("sources") or {a["label"]: a["paths"] for a in record["algorithms"]}
    words = [f"{name}={path}" for name, paths in sources.items() for path in paths]
    for name in record["objectives_asked"]:
        words += ["--objective", name]
    for objective in instance["objectives"]:
        if objective["maximize"]:
            words += ["--maximize", objective["name"]]
    if known := record["known_front_path"]:
        words += ["--known-front", str(known)]
    reference = ",".join(map(str, instance["measuring"]["reference_point"]))
    return shlex.join(["moopt", "compare", *words, "--reference-point", reference, "--out", "DIR"])


def _reproduction(record: dict[str, Any]) -> list[Block]:
    blocks: list[Block] = [Heading("How to reproduce it")]
    if record["kind"] == "compare":
        blocks.append(Code(_compare_command(record)))
    elif record["source"]:
        blocks += [Code(record["command"]), Code(record["source"])]
    elif record["command"]:
        blocks.append(Code(record["command"]))
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    seeds = f"Seeds: {', '.join(map(str, record['seeds']))}. " if "seeds" in record else ""
    blocks.append(
        Paragraph(
            f"{seeds}Tests are at the {record['level'] * 100:g}% level. study.json has each option "
            f"and normalisation. Versions: {versions}."
        )
    )
    return blocks
