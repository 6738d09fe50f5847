"""The picture of a timetable: the week's grid by room, with the events that cost students."""

import numpy as np
from matplotlib.figure import Figure

from moopt.core.arrays import Array
from moopt.drawing.week_picture import Row, draw_rows, shortened
from moopt.problems.enrolment_timetabling.instance import Term
from moopt.problems.enrolment_timetabling.violations import Inspection

_MARKS = ("last period", "third in a row", "only event of a day")


def draw_week(term: Term, period: Array, room: Array, figure: Figure) -> None:
    penalties, rows = Inspection(term, period, room).penalties(), []
    for number, name in enumerate(term.rooms):
        held = np.flatnonzero(room == number)
        labels = [term.events[event] for event in held]
        title = f"{shortened(name, 20)}\n{term.capacity[number]} seats"
        rows.append(Row(title, labels, period[held], np.ones(len(held)), penalties[held]))
    title = f"The week by room, with a total penalty of {penalties.sum():,}"
    draw_rows(figure, title, term.week.headings, rows, _MARKS)
