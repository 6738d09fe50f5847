"""Other tools' fronts, stored as the runs of a study so that they get the same analysis."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import InputError, listing, warn
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective, objective_index, signs
from moopt.pareto.dominance import front_mask
from moopt.run.outcome import Outcome, versions
from moopt.study.fronts import Front, aligned, read_fronts, read_known_front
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
    fronts = _by_algorithm(sources, wanted)
    every = [front for own in fronts.values() for front in own]
    objectives = _objectives(every, maximize)
    check_measuring(measuring, signs(objectives))
    described = [dataclasses.asdict(objective) for objective in objectives]
    labels = list(dict.fromkeys(front.instance for front in every if front.instance)) or [_LABEL]
    if len(labels) > 1 and known_front:
        raise InputError(f"one known front cannot serve the instances {listing(labels)}")
    runs, files = [], {}
    for name, own in fronts.items():
        numbers = Counter[str]()
        for front in own:
            if len(labels) > 1 and not front.instance:
                raise InputError(f"{front.source}: needs a column instance: {listing(labels)}")
            numbers[label := front.instance or labels[0]] += 1
            f = aligned(front, [objective.name for objective in objectives]) * signs(objectives)
            f, number = f[front_mask(f)], numbers[label]
            file = run_file(fingerprint(name, number, f), name, number)
            nothing = np.empty((len(f), 0))
            record = {"objectives": described, "source": front.source}
            files[file] = Outcome(record, nothing, f, [], nothing[:0]).to_bytes()
            runs.append({"instance": label, "algorithm": name, "seed": number, "file": file})
    instance = {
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
        "algorithms": [{"label": name} for name in fronts],
        "sources": sources,
        "objectives_asked": list(wanted),
        "known_front_path": known_front,
        "instances": [{"label": label, **instance} for label in labels],
        "runs": runs,
    }
    return study, files


def _by_algorithm(
    sources: Mapping[str, Sequence[Path]], wanted: Sequence[str]
) -> dict[str, list[Front]]:
    """A source keeps its given name, unless a column of its own names several algorithms."""
    fronts: dict[str, list[Front]] = {}
    for name, paths in sources.items():
        own = [front for path in paths for front in read_fronts(path, wanted)]
        if len({front.revision for front in own}) > 1:
            warn(f"{name}: its runs are from different revisions of the algorithm or model")
        several = len({front.algorithm for front in own}) > 1
        prefix = f"{name} " if len(sources) > 1 else ""
        for front in own:
            label = prefix + front.algorithm if several and front.algorithm else name
            fronts.setdefault(label, []).append(front)
    return fronts


def _objectives(fronts: Sequence[Front], maximize: Sequence[str]) -> tuple[Objective, ...]:
    named = [f.objectives for f in sorted(fronts, key=lambda f: f.loosely_named) if f.objectives]
    if not named and not fronts[0].values.size:
        raise InputError(f"{fronts[0].source}: expected rows of numbers")
    numbered = [Objective(f"f{n + 1}") for n in range(fronts[0].values.shape[1])]
    objectives = list(named[0]) if named else numbered
    stated = [o.name for own in named for o in own if o.maximize]
    stated += [str(place + 1) for front in fronts for place in front.maximized]
    places = {f"{f}{n + 1}": n for n in range(len(objectives)) for f in ("", "f")}
    places |= {o.name: n for n, o in enumerate(objectives) if not o.name.isdecimal()}
    for name in [*maximize, *stated]:
        index = places[name] if name in places else objective_index(name, objectives)
        objectives[index] = dataclasses.replace(objectives[index], maximize=True)
    return tuple(objectives)
