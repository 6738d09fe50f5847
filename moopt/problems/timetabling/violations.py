"""Each violation of a timetable by course, room and time, for people to read."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from moopt.core.errors import listing
from moopt.problems.timetabling.instance import ANY_ROOM, PARTS, Faculty, Timetable, lectures_of
from moopt.problems.timetabling.week import listed


class Violation(NamedTuple):
    rule: str
    amount: int
    """Those of one rule add up to its count or penalty."""
    course: str
    room: str | None
    day: int | str | None
    period: int | str | None
    cause: str


class Inspection:
    def __init__(self, faculty: Faculty, timetable: Timetable) -> None:
        self._faculty = faculty
        self._rooms: list[dict[int, int]] = [{} for _ in faculty.courses]
        self._held: dict[int, list[tuple[int, int]]] = defaultdict(list)
        """The course and first period of each lecture that is under way in a period."""
        for course, period, room in lectures_of(timetable):
            self._rooms[course][period] = room
            for when in self._span(course, period):
                self._held[when].append((course, period))

    def hard(self, max_consecutive: int | None) -> list[Violation]:
        overwork = self._overwork(max_consecutive) if max_consecutive else ()
        found = [*self._counts(), *self._conflicts(), *self._closed(), *self._shared(), *overwork]
        return [*found, *self._unsuited(), *self._unfixed()]

    def changes(self) -> list[Violation]:
        """The lectures that are not where they were, each with a place that its course left."""
        faculty, found = self._faculty, []
        left: dict[int, dict[int, int]] = defaultdict(dict)
        earlier = set(lectures_of(faculty.previous))
        for course, period, room in sorted(earlier.difference(self._lectures())):
            left[course][period] = room
        moved = [lecture for lecture in self._lectures() if lecture not in earlier]
        for course, period, _ in sorted(moved, key=lambda each: each[1] not in left[each[0]]):
            was = period if period in left[course] else next(iter(left[course]), None)
            cause = "had no place before"
            if was is not None:
                cause = f"was in {faculty.rooms[left[course].pop(was)]}, {faculty.week.label(was)}"
            found.append(self._of_lecture("changes", 1, course, period, cause))
        return sorted(found, key=lambda change: change.course)

    def _span(self, course: int, period: int) -> range:
        return self._faculty.week.span(period, self._faculty.durations[course])

    def soft(self, penalties: tuple[int, ...]) -> list[Violation]:
        weight = dict(zip(PARTS, penalties, strict=True))
        found = [*self._crowded(), *self._few_days(), *self._isolated(), *self._many_rooms()]
        return [v._replace(amount=v.amount * weight[v.rule]) for v in found if weight[v.rule]]

    def _of_course(self, rule: str, amount: int, course: int, cause: str) -> Violation:
        return Violation(rule, int(amount), self._faculty.courses[course], None, None, None, cause)

    def _of_lecture(self, rule: str, amount: int, course: int, at: int, cause: str) -> Violation:
        faculty = self._faculty
        name, room = faculty.courses[course], faculty.rooms[self._rooms[course][at]]
        return Violation(rule, int(amount), name, room, *faculty.week.cells[at], cause)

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
        for kind, named in faculty.groups.items():
            for name, courses in named.items():
                for course in courses:
                    groups[course].add(f"{kind} {name}")
        for _, lectures in sorted(self._held.items()):
            starts: dict[int, int] = {}
            for course, start in lectures:
                if starts.setdefault(course, start) != start:
                    yield self._of_lecture("hard_conflicts", 1, course, start, "overlaps itself")
            for one, other in itertools.combinations(starts, 2):
                if shared := groups[one] & groups[other]:
                    cause = f"meets {faculty.courses[other]} of {min(shared)}"
                    yield self._of_lecture("hard_conflicts", 1, one, starts[one], cause)

    def _closed(self) -> Iterator[Violation]:
        faculty = self._faculty
        for course, period, room in self._lectures():
            span = self._span(course, period)
            if beyond := faculty.durations[course] - len(span):
                cause = "runs past the end of the day"
                yield self._of_lecture("hard_availability", beyond, course, period, cause)
            if closed := [
                p for p in span if faculty.closed[course, p] or faculty.room_closed[room, p]
            ]:
                cause = f"{absentee(faculty, course, room, closed[0])}not available then"
                yield self._of_lecture("hard_availability", len(closed), course, period, cause)

    def _shared(self) -> Iterator[Violation]:
        holders: dict[tuple[int, int], tuple[int, int]] = {}
        for course, period, room in self._lectures():
            for when in self._span(course, period):
                if (holder := holders.setdefault((when, room), (course, period))) != (
                    course,
                    period,
                ):
                    cause = f"shares the room with {self._faculty.courses[holder[0]]}"
                    yield self._of_lecture("hard_room_occupancy", 1, course, period, cause)

    def _overwork(self, limit: int) -> Iterator[Violation]:
        # A course with no teacher gets one under a name that no list can hold.
        staff = [
            listed(names) or [f";{course}"] for course, names in enumerate(self._faculty.teacher)
        ]
        busy = {(t, when) for when, held in self._held.items() for c, _ in held for t in staff[c]}
        for course, period, _ in self._lectures():
            for when in self._span(course, period):
                earlier = range(when - limit, when)
                tired = [t for t in staff[course] if all((t, p) in busy for p in earlier)]
                if tired and self._faculty.week.numbers[when][1] >= limit:
                    who = "its teacher" if tired[0].startswith(";") else tired[0]
                    cause = f"more than {limit} in a row for {who}"
                    yield self._of_lecture("hard_consecutive", 1, course, period, cause)

    def _unsuited(self) -> Iterator[Violation]:
        faculty = self._faculty
        for course, period, room in self._lectures():
            if faculty.unsuitable[course, room]:
                needs = faculty.needs[course] if faculty.needs else ""
                cause = f"needs the room type {needs}" if needs else "the room is ruled out"
                yield self._of_lecture("hard_room_type", 1, course, period, cause)

    def _unfixed(self) -> Iterator[Violation]:
        faculty = self._faculty
        for course, period, room in lectures_of(faculty.fixed):
            found = self._rooms[course].get(period)
            if found is None or room not in (ANY_ROOM, found):
                name, place = faculty.courses[course], faculty.week.cells[period]
                wanted = None if room == ANY_ROOM else faculty.rooms[room]
                yield Violation("hard_fixed", 1, name, wanted, *place, "fixed here, but not held")

    def _crowded(self) -> Iterator[Violation]:
        for course, period, room in self._lectures():
            students, seats = self._faculty.students[course], self._faculty.capacity[room]
            if students > seats:
                cause = f"students: {students}, seats: {seats}"
                yield self._of_lecture("room_capacity", students - seats, course, period, cause)

    def _few_days(self) -> Iterator[Violation]:
        for course, wanted in enumerate(self._faculty.min_days):
            days = len({self._faculty.week.day[period] for period in self._rooms[course]})
            if days < wanted:
                cause = f"days: {days} used, {wanted} wanted"
                yield self._of_course("min_working_days", wanted - days, course, cause)

    def _isolated(self) -> Iterator[Violation]:
        """One entry for a lecture, however many of its curricula it is isolated in."""
        alone: dict[tuple[int, int], list[str]] = defaultdict(list)
        for name, courses in self._faculty.curricula.items():
            lectures = [(course, period) for course in courses for period in self._rooms[course]]
            for lecture in isolated(self._faculty, lectures):
                alone[lecture].append(name)
        for (course, period), names in sorted(alone.items()):
            cause = f"isolated in {listing(names, 3)}"
            yield self._of_lecture("compactness", len(names), course, period, cause)

    def _many_rooms(self) -> Iterator[Violation]:
        for course, rooms in enumerate(self._rooms):
            if len(used := sorted(set(rooms.values()))) > 1:
                cause = f"uses {listing((self._faculty.rooms[room] for room in used), 6)}"
                yield self._of_course("room_stability", len(used) - 1, course, cause)


def isolated(faculty: Faculty, lectures: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Of one curriculum's pairs of course and period, those with none beside them that day."""
    week = faculty.week
    spans = [week.span(period, faculty.durations[course]) for course, period in lectures]
    busy = {(week.numbers[when][0], when) for span in spans for when in span}
    return [
        lecture
        for lecture, span in zip(lectures, spans, strict=True)
        if busy.isdisjoint((week.numbers[span[0]][0], when) for when in (span[0] - 1, span.stop))
    ]


def absentee(faculty: Faculty, course: int, room: int, period: int) -> str:
    """Who is unavailable, as the start of a sentence; empty if it is the course itself."""
    for kind, name, periods in faculty.absences:
        in_room = kind == "room" and room != ANY_ROOM and name == faculty.rooms[room]
        if period in periods and (in_room or course in faculty.groups.get(kind, {}).get(name, ())):
            return f"{kind} {name} is "
    return ""
