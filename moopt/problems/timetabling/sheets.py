"""A timetable for colleagues: the week of each curriculum, teacher and room."""

from collections.abc import Sequence
from typing import Any

from moopt.problems.timetabling.instance import Faculty, Timetable, lectures_of
from moopt.problems.timetabling.violations import Inspection


def sheets(faculty: Faculty, timetable: Timetable) -> dict[str, list[Sequence[Any]]]:
    week, found = faculty.week, {}
    if faculty.previous:
        changes = Inspection(faculty, timetable).changes()
        header: Sequence[Any] = ("Lecture of", "Now in", "On", "At", "Before")
        found["Changes"] = [
            header,
            *((c.course, c.room, c.day, c.period, c.cause) for c in changes),
        ]
    of_course: list[list[tuple[int, str]]] = [[] for _ in faculty.courses]
    of_room: list[list[tuple[int, str]]] = [[] for _ in faculty.rooms]
    for course, period, room in lectures_of(timetable):
        name, teacher = faculty.courses[course], faculty.teacher[course]
        for when in week.span(period, faculty.durations[course]):
            of_course[course].append((when, f"{name} ({faculty.rooms[room]})"))
            of_room[room].append((when, f"{name} ({teacher})" if teacher else name))
    for kind, groups in faculty.groups.items():
        for name, courses in groups.items():
            found[f"{kind.title()} {name}"] = week.grid(e for c in courses for e in of_course[c])
    return found | {f"Room {n}": week.grid(e) for n, e in zip(faculty.rooms, of_room, strict=True)}
