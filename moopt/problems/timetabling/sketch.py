"""A timetable for the report's page: each room's week, with a colour for each course or event."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from moopt.core.arrays import Array
from moopt.drawing.sketch import Panel, spans
from moopt.problems.timetabling.week import Week

_GAP = 0.08


def sketch_week(
    week: Week,
    rooms: Sequence[str],
    names: Sequence[str],
    held: Array,
    period: Array,
    room: Array,
    duration: ArrayLike,
) -> list[Panel]:
    """`held` numbers each block's name."""
    hover = [
        f"{names[n]}, {week.label(p)}" for n, p in zip(held.tolist(), period.tolist(), strict=True)
    ]
    lengths = np.broadcast_to(duration, len(held)) - 2 * _GAP
    blocks = spans(room, period - 0.5 + _GAP, lengths, held, hover)
    times = [f"{day} {time}" if week.names else f"d{day} p{time}" for day, time in week.cells]
    return [Panel([blocks], "day and period", "room", times, rooms)]
