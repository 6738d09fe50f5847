"""What a tuning ends with: a line for a study file, and how its winner fares on fresh seeds."""

import json
from collections.abc import Mapping
from typing import Any

from moopt.core.errors import counted, listing
from moopt.core.options import plain
from moopt.study.analysis import Analysis, Table
from moopt.study.statistics import seeds_needed, summarise

TUNED, DEFAULTS = "tuned", "defaults"
_BETTER, _WORSE, _UNCLEAR = "better", "worse", "not shown"


def study_line(algorithm: Mapping[str, Any]) -> str:
    """An item of a study file's `algorithms`. TOML writes these values as JSON does."""
    given = {key: value for key, value in plain(algorithm).items() if value is not None}
    pairs = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in given.items())
    return f"{{ {', '.join(pairs)} }}"


def comparison_table(analysis: Analysis) -> Table:
    """For each instance, both median hypervolumes and the study's test between them."""
    rows = []
    for each in analysis.instances:
        pair = next(iter(analysis.tests[each.label].pairs), None)
        medians = [summarise(each.sample(name)).median for name in (DEFAULTS, TUNED)]
        outcome = {TUNED: _BETTER, DEFAULTS: _WORSE}.get((pair and pair.winner) or "", _UNCLEAR)
        rows.append([each.label, *medians, pair.p if pair else float("nan"), outcome])
    return ["instance", DEFAULTS, TUNED, "p", "difference"], rows


def verdict(analysis: Analysis, changed: bool) -> str:
    if not changed:
        return "No configuration beat the defaults in the races, so keep them."
    seeds, level = len(analysis.record["seeds"]), analysis.record["level"]
    fresh = f"On {counted(seeds, 'fresh seed')}"
    if seeds < (needed := seeds_needed(2, level)):
        return f"{fresh} no difference can be shown; that takes at least {needed}."
    rows = comparison_table(analysis)[1]
    better, worse = (
        listing(row[0] for row in rows if row[-1] == word) for word in (_BETTER, _WORSE)
    )
    said = f"{fresh} the tuned options are significantly"
    if better and worse:
        return f"{said} better than the defaults on {better}, but worse on {worse}."
    if better:
        return f"{said} better than the defaults on {better}."
    if worse:
        return f"{said} worse than the defaults on {worse}, so keep the defaults."
    return f"{fresh} the tuned options are not shown to differ from the defaults."
