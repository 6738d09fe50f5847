"""Other tools' fronts, stored as the runs of a study so that they get the same analysis."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import InputError
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective, objective_index, signs
from moopt.pareto.dominance import front_mask
from moopt.study.fronts import Front, aligned, read_fronts, read_known_front
from moopt.study.outcome import Outcome, versions
from moopt.study.plan import Measuring, check_measuring
from moopt.study.store import run_file

_LABEL = "fronts"


def import_fronts(
    sources: Mapping[str, Sequence[Path]],
    maximize: Sequence[str],
    wanted: Sequence[str],
    known_front: Path | None,
    measuring: Measuring,
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The study's record, and its run files."""
    fronts = {
        name: [front for path in paths for front in read_fronts(path, wanted)]
        for name, paths in sources.items()
    }
    objectives = _objectives([front for own in fronts.values() for front in own], maximize)
    check_measuring(measuring, signs(objectives))
    described = [dataclasses.asdict(objective) for objective in objectives]
    runs, files = [], {}
    for name, own in fronts.items():
        for number, front in enumerate(own, start=1):
            f = aligned(front, [objective.name for objective in objectives]) * signs(objectives)
            f = f[front_mask(f)]
            file = run_file(fingerprint(name, number, f), name, number)
            nothing = np.empty((len(f), 0))
            record = {"objectives": described, "source": front.source}
            files[file] = Outcome(record, nothing, f, [], nothing[:0]).to_bytes()
            runs.append({"instance": _LABEL, "algorithm": name, "seed": number, "file": file})
    instance = {
        "label": _LABEL,
        "objectives": described,
        "measuring": dataclasses.asdict(measuring),
        "known_front": read_known_front(known_front, objectives) if known_front else None,
        "known_from": "known",
    }
    study = {
        "kind": "compare",
        "title": "Comparison of fronts",
        "level": 0.05,
        "versions": versions(),
        "algorithms": [{"label": name, "paths": paths} for name, paths in sources.items()],
        "objectives_asked": list(wanted),
        "known_front_path": known_front,
        "instances": [instance],
        "runs": runs,
    }
    return study, files


def _objectives(fronts: Sequence[Front], maximize: Sequence[str]) -> tuple[Objective, ...]:
    named = [front.objectives for front in fronts if front.objectives]
    if not named and not fronts[0].values.size:
        raise InputError(f"{fronts[0].source}: expected rows of numbers")
    numbered = [Objective(f"f{n + 1}") for n in range(fronts[0].values.shape[1])]
    objectives = list(named[0]) if named else numbered
    stated = [o.name for own in named for o in own if o.maximize]
    for name in [*maximize, *stated]:
        by_number = name.isdecimal() and 1 <= int(name) <= len(objectives)
        index = int(name) - 1 if by_number else objective_index(name, objectives)
        objectives[index] = dataclasses.replace(objectives[index], maximize=True)
    return tuple(objectives)
