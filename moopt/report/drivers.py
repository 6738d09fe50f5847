"""Which variables of a user's model drive which objective."""

from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.models.cells import variable_columns
from moopt.report.blocks import Block, Heading, Paragraph, Table
from moopt.run.evaluated import evaluated_frame
from moopt.run.solutions import Solutions

_MOST_ROWS, _MOST_VARIABLES, _MOST_SHOWN, _MOST_CHOICES = 5000, 300, 15, 20
_LEAST_SHARE = 0.02
_ONE_WAY = 0.7


def driver_blocks(solutions: Solutions) -> list[Block]:
    """Nothing for a built-in problem, or where there are too few scores to tell."""
    try:
        frame = evaluated_frame(solutions)
    except InputError:
        return []
    names = [objective.name for objective in solutions.outcome.objectives]
    variables = list(variable_columns(solutions.space, solutions.outcome.x[:1]))
    frame = frame[np.isfinite(frame[names].astype(float)).all(axis=1)]
    frame = frame.iloc[:: len(frame) // _MOST_ROWS + 1]
    if len(variables) > _MOST_VARIABLES or not len(frame):
        return []
    terms = {name: own for name in variables if (own := _terms(frame[name])) is not None}
    if not terms or len(frame) < 2 * sum(own.shape[1] for own in terms.values()) + 2:
        return []
    fits = [_effects(terms, _ranks(frame[name].astype(float))) for name in names]
    leading = sorted(terms, key=lambda name: -max(effects[name][0] for effects, _ in fits))
    rows = [
        [name, *(_worded(*effects[name], frame[name]) for effects, _ in fits)]
        for name in leading[:_MOST_SHOWN]
    ]
    rows.append(["(all together explain)", *(f"{explained:.0%}" for _, explained in fits)])
    caption = "Each variable's share of an objective's variation, and the way in which it acts."
    return [
        Heading("What drives each objective"),
        Table("drivers", caption, ["variable", *names], rows),
        Paragraph(
            f"From an additive fit to the ranks of {len(frame):,} scored candidates. It misses "
            "what variables do only together, and describes the region that was searched."
        ),
    ]


def _ranks(column: Any) -> Array:
    ranks = column.rank(pct=True).to_numpy(float)
    return np.nan_to_num(ranks - np.nanmean(ranks))


def _terms(column: Any) -> Array | None:
    """A number's rank and its square, or a column for each choice."""
    kinds = column.astype(str).unique()
    if len(kinds) < 2:
        return None
    if column.dtype.kind in "iufb":
        terms = np.column_stack([ranks := _ranks(column), ranks**2])
    elif len(kinds) <= _MOST_CHOICES:
        terms = np.column_stack([column.astype(str) == kind for kind in kinds]).astype(float)
    else:
        return None
    return terms - terms.mean(axis=0)


def _effects(terms: dict[str, Array], ranks: Array) -> tuple[dict[str, tuple[float, Array]], float]:
    """By variable its share and its fitted effect on each row; and the share that all explain."""
    table = np.hstack(list(terms.values()))
    # A little ridge, as a search leaves some variables moving as one.
    ridge = 1e-3 * np.diag((table**2).sum(axis=0) + 1e-9)
    weights = np.linalg.solve(table.T @ table + ridge, table.T @ ranks)
    parts = np.split(weights, np.cumsum([own.shape[1] for own in terms.values()])[:-1])
    effects = {name: own @ part for (name, own), part in zip(terms.items(), parts, strict=True)}
    explained = 1 - (ranks - table @ weights).var() / ranks.var() if ranks.any() else 0.0
    total = sum(effect.var() for effect in effects.values()) or 1.0
    return {name: (explained * e.var() / total, e) for name, e in effects.items()}, explained


def _worded(share: float, effect: Array, column: Any) -> str:
    if share < _LEAST_SHARE:
        return "little"
    if column.dtype.kind not in "iufb":
        return f"{share:.0%}, highest for {column.iloc[effect.argmax()]}"
    slope = np.corrcoef(_ranks(column), effect)[0, 1]
    way = "both ways" if abs(slope) < _ONE_WAY else "raises it" if slope > 0 else "lowers it"
    return f"{share:.0%}, {way}"
