"""Each violation of a timetable by course, room and time, for people to read."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from moopt.core.errors import listing
from moopt.problems.timetabling.instance import PARTS, Faculty, Timetable


class Violation(NamedTuple):
    rule: str
    amount: int
    """Those of one rule add up to its count or penalty."""
    course: str
    room: str | None
    day: int | None
    period: int | None
    cause: str


class Inspection:
    def __init__(self, faculty: Faculty, timetable: Timetable) -> None:
        self._faculty = faculty
        self._rooms: list[dict[int, int]] = [{} for _ in faculty.courses]
        self._courses: dict[int, list[int]] = defaultdict(list)
        for course, period, room in zip(*(column.tolist() for column in timetable), strict=True):
            self._rooms[course][period] = room
            self._courses[period].append(course)

    def hard(self, max_consecutive: int | None) -> list[Violation]:
        overwork = self._overwork(max_consecutive) if max_consecutive else ()
        return [*self._counts(), *self._conflicts(), *self._closed(), *self._shared(), *overwork]

    def soft(self, penalties: tuple[int, ...]) -> list[Violation]:
        weight = dict(zip(PARTS, penalties, strict=True))
        found = [*self._crowded(), *self._few_days(), *self._isolated(), *self._many_rooms()]
        return [v._replace(amount=v.amount * weight[v.rule]) for v in found if weight[v.rule]]

    def _of_course(self, rule: str, amount: int, course: int, cause: str) -> Violation:
        return Violation(rule, int(amount), self._faculty.courses[course], None, None, None, cause)

    def _of_lecture(self, rule: str, amount: int, course: int, at: int, cause: str) -> Violation:
        faculty = self._faculty
        name, room = faculty.courses[course], faculty.rooms[self._rooms[course][at]]
        return Violation(rule, int(amount), name, room, *divmod(at, faculty.periods_per_day), cause)

    def _lectures(self) -> Iterator[tuple[int, int, int]]:
        for course, rooms in enumerate(self._rooms):
            for period, room in sorted(rooms.items()):
                yield course, period, room

    def _counts(self) -> Iterator[Violation]:
        for course, required in enumerate(self._faculty.lectures):
            if (given := len(self._rooms[course])) != required:
                cause = f"lectures: {given} given, {required} required"
                yield self._of_course("hard_lectures", abs(given - required), course, cause)

    def _conflicts(self) -> Iterator[Violation]:
        faculty = self._faculty
        groups: list[set[str]] = [set() for _ in faculty.courses]
        for kind, named in (("curriculum", faculty.curricula), ("teacher", faculty.teachers)):
            for name, courses in named.items():
                for course in courses:
                    groups[course].add(f"{kind} {name}")
        for period, courses_then in sorted(self._courses.items()):
            for one, other in itertools.combinations(courses_then, 2):
                if shared := groups[one] & groups[other]:
                    cause = f"meets {faculty.courses[other]} of {min(shared)}"
                    yield self._of_lecture("hard_conflicts", 1, one, period, cause)

    def _closed(self) -> Iterator[Violation]:
        for course, period, _ in self._lectures():
            if self._faculty.unavailable[course, period]:
                yield self._of_lecture("hard_availability", 1, course, period, "not available then")

    def _shared(self) -> Iterator[Violation]:
        holders: dict[tuple[int, int], int] = {}
        for course, period, room in self._lectures():
            if (holder := holders.setdefault((period, room), course)) != course:
                cause = f"shares the room with {self._faculty.courses[holder]}"
                yield self._of_lecture("hard_room_occupancy", 1, course, period, cause)

    def _overwork(self, limit: int) -> Iterator[Violation]:
        faculty = self._faculty
        busy = {(self._teacher(course), period) for course, period, _ in self._lectures()}
        for course, period, _ in self._lectures():
            earlier = {(self._teacher(course), period - back) for back in range(1, limit + 1)}
            if period % faculty.periods_per_day >= limit and earlier <= busy:
                cause = f"more than {limit} in a row for {faculty.teacher[course] or 'its teacher'}"
                yield self._of_lecture("hard_consecutive", 1, course, period, cause)

    def _teacher(self, course: int) -> str | int:
        return self._faculty.teacher[course] or course

    def _crowded(self) -> Iterator[Violation]:
        for course, period, room in self._lectures():
            students, seats = self._faculty.students[course], self._faculty.capacity[room]
            if students > seats:
                cause = f"students: {students}, seats: {seats}"
                yield self._of_lecture("room_capacity", students - seats, course, period, cause)

    def _few_days(self) -> Iterator[Violation]:
        for course, wanted in enumerate(self._faculty.min_days):
            days = len({period // self._faculty.periods_per_day for period in self._rooms[course]})
            if days < wanted:
                cause = f"days: {days} used, {wanted} wanted"
                yield self._of_course("min_working_days", wanted - days, course, cause)

    def _isolated(self) -> Iterator[Violation]:
        """One entry for a lecture, however many of its curricula it is isolated in."""
        alone: dict[tuple[int, int], list[str]] = defaultdict(list)
        for name, courses in self._faculty.curricula.items():
            lectures = [(course, period) for course in courses for period in self._rooms[course]]
            for lecture in isolated(lectures, self._faculty.periods_per_day):
                alone[lecture].append(name)
        for (course, period), names in sorted(alone.items()):
            cause = f"isolated in {listing(names, 3)}"
            yield self._of_lecture("compactness", len(names), course, period, cause)

    def _many_rooms(self) -> Iterator[Violation]:
        for course, rooms in enumerate(self._rooms):
            if len(used := sorted(set(rooms.values()))) > 1:
                cause = f"uses {listing((self._faculty.rooms[room] for room in used), 6)}"
                yield self._of_course("room_stability", len(used) - 1, course, cause)


def isolated(lectures: list[tuple[int, int]], periods_per_day: int) -> list[tuple[int, int]]:
    """Of one curriculum's pairs of course and period, those with none beside them that day."""
    times = [divmod(period, periods_per_day) for _, period in lectures]
    busy = set(times)
    return [
        lecture
        for lecture, (day, period) in zip(lectures, times, strict=True)
        if (day, period - 1) not in busy and (day, period + 1) not in busy
    ]
