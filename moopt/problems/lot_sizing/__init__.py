"""When and how much to produce, for cost against emissions."""

import dataclasses

import numpy as np

from moopt.core.errors import InputError
from moopt.core.problem import Problem
from moopt.problems.family import Family
from moopt.problems.lot_sizing.formats import read_instance, write_instance
from moopt.problems.lot_sizing.generate import BUILTINS
from moopt.problems.lot_sizing.instance import Horizon, LotSizingSettings
from moopt.problems.lot_sizing.line_model import LineLotSizing
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.problems.lot_sizing.model import LotSizing


def _build(instance: Horizon | Line, settings: LotSizingSettings) -> Problem:
    """A plain horizon keeps the paper's methods."""
    if isinstance(instance, Horizon) and not settings.opening_stock:
        return LotSizing(instance, settings)
    line = instance if isinstance(instance, Line) else Line.of(instance)
    if settings.opening_stock is not None:
        if len(line.products) > 1:
            raise InputError(
                "setting opening_stock: it is for one product; "
                "give each its own in the column opening_stock of the table products"
            )
        line = dataclasses.replace(line, opening_stock=np.array([settings.opening_stock]))
    return LineLotSizing(line, settings)


FAMILY = Family(
    summary="when and how much to produce, cost against emissions",
    settings=LotSizingSettings,
    builtins=BUILTINS,
    read=read_instance,
    write=write_instance,
    build=_build,
)
