"""Landa-Silva and Obit's four ways to a first timetable, IH1 to IH4.

Each deals the events out in its own way, and then searches until no rule is broken. Events only
ever take open periods and suitable rooms, so what can be broken is a clash of students, a shared
room or a precedence.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import inner, kernel
from moopt.core.streams import below, new_stream, uniform
from moopt.problems.enrolment_timetabling.board import Board, new_board, seat
from moopt.problems.enrolment_timetabling.rules import NOBODY, Rules
from moopt.solvers.bits import Index, clear, count_bits, keep_loops_plain, signed

_LOCAL_PATIENCE = 10
_TABU_PATIENCE = 500
_TENURE = (10, 0.6)
_RAIN, _FLOOD = 0.01, 5.0
_DEALS_PER_EVENT = 3
_MOST_COMPARED = 400
_STALLED, _BEST, _BROKEN, _LEVEL, _STEP = range(5)


class _Draft(NamedTuple):
    period: Array
    """Of each event; NOBODY while it has none, or is in one of IH4's dummy periods."""
    room: Array
    present: Array
    """The set of each period's events."""
    guests: Array
    """The number of events in each period and room."""
    free_from: Array
    """The step at which each event is no longer tabu."""
    state: Array


class Heuristic:
    def __init__(self, rules: Rules, name: str, rng: Rng) -> None:
        self._rules, self._name, self._stream = rules, name, new_stream(rng)
        (events, rooms), periods = rules.suitable.shape, len(rules.day)
        period, room, free_from = np.zeros((3, events), np.int64)
        present = np.zeros((periods, rules.rivals.shape[1]), np.int64)
        guests = np.zeros((periods, rooms), np.int64)
        self._draft = _Draft(period + NOBODY, room, present, guests, free_from, np.zeros(5))
        degree = np.bitwise_count(rules.rivals.view(np.uint64)).sum(axis=1)
        self._rank = np.argsort(np.argsort(-(degree + rng.random(events))))
        getattr(self, f"_deal_{name}")()

    def search(self, row: Array, steps: int) -> int:
        """Try up to `steps` moves, and write the timetable into `row`. Gives the moves tried."""
        draft, rooms = self._draft, self._draft.guests.shape[1]
        tried = _search(self._rules, draft, self._name == "ih4", steps, self._stream)
        row[:] = np.where(draft.period == NOBODY, rooms, draft.period * (rooms + 1) + draft.room)
        return tried

    def _deal_ih1(self) -> None:
        """Random periods by largest degree, and then rooms by a maximum matching."""
        self._place_blindly(self._by_degree())
        _match_rooms(self._rules, self._draft, new_board(self._rules))

    def _deal_ih2(self) -> None:
        """By saturation degree. An ejected event with no free place takes any."""
        while len(waiting := self._by_degree()[:_MOST_COMPARED]):
            event = waiting[_saturations(self._rules, self._draft, waiting).argmin()]
            self._place_blindly([e for e in self._force(event) if not self._place(e)])

    def _deal_ih3(self) -> None:
        """By largest degree. An ejected event with no free place waits its turn again."""
        for _ in range(_DEALS_PER_EVENT * len(self._rank)):
            if len(waiting := self._by_degree()):
                ejected = self._force(waiting[0])
                for event in ejected[_saturations(self._rules, self._draft, ejected).argsort()]:
                    self._place(event)
        self._place_blindly(self._by_degree())

    def _deal_ih4(self) -> None:
        """By largest degree. An event with no free place goes to a dummy period."""
        for event in self._by_degree():
            self._place(event)

    def _by_degree(self) -> Array:
        waiting = np.flatnonzero(self._draft.period == NOBODY)
        return waiting[self._rank[waiting].argsort()]

    def _place(self, event: int, anywhere: bool = False) -> bool:
        return _place(self._rules, self._draft, int(event), anywhere, self._stream)

    def _place_blindly(self, events: Array | list[int]) -> None:
        for event in events:
            self._place(event, anywhere=True)

    def _force(self, event: int) -> Array:
        """Place an event, in a random period if none is free. Gives those that it ejects."""
        if self._place(event):
            return np.empty(0, np.int64)
        self._place(event, anywhere=True)
        (period, room, *_), rules = self._draft, self._rules
        others = np.flatnonzero(period == period[event])
        rival = rules.rivals[event, others >> 6] >> (others & 63) & 1 > 0
        ejected = others[(rival | (room[others] == room[event])) & (others != event)]
        for other in ejected.tolist():
            _put(self._draft, other, NOBODY, 0)
        return ejected


@kernel(allocates=False)
def _put(draft: _Draft, event: int, period: int, room: int) -> None:
    if draft.period[event] != NOBODY:
        draft.present[draft.period[event], event >> 6] ^= 1 << (event & 63)
        draft.guests[draft.period[event], draft.room[event]] -= 1
    draft.period[event], draft.room[event] = period, room
    if period != NOBODY:
        draft.present[period, event >> 6] ^= 1 << (event & 63)
        draft.guests[period, room] += 1


@inner
def _trouble(rules: Rules, draft: _Draft, event: int, period: int, room: int) -> int:
    """The rules that the event breaks, or would break, there."""
    keep_loops_plain()
    if period == NOBODY:
        return 0
    count = draft.guests[period, room] - (
        draft.period[event] == period and draft.room[event] == room
    )
    for word in range(draft.present.shape[1]):
        count += count_bits(draft.present[period, word] & rules.rivals[event, word])
    for at in range(rules.bounds[2 * event], rules.bounds[2 * event + 2]):
        other, follows = draft.period[rules.related[at]], at < rules.bounds[2 * event + 1]
        count += other != NOBODY and (other == period or (other < period) != follows)
    return count


@inner
def _emptiest_room(rules: Rules, draft: _Draft, event: int, period: int, start: int) -> int:
    best, count = signed(rules.rooms[event, start]), rules.room_count[event]
    for at in range(count):
        room = signed(rules.rooms[event, at])
        best = room if draft.guests[period, room] < draft.guests[period, best] else best
    return best


@inner
def _best_place(rules: Rules, draft: _Draft, event: int, stream: Array) -> tuple[int, int, int]:
    """A random one of the places, other than its own, where the event breaks the fewest rules."""
    best, best_room, least = signed(NOBODY), signed(0), np.inf
    for at in range(rules.open_count[event]):
        period = signed(rules.open_periods[event, at])
        room = _emptiest_room(rules, draft, event, period, below(stream, rules.room_count[event]))
        trouble = _trouble(rules, draft, event, period, room) + uniform(stream)
        if trouble < least and (period != draft.period[event] or room != draft.room[event]):
            best, best_room, least = period, room, trouble
    return best, best_room, int(min(least, 1e9))


@kernel(allocates=False)
def _place(rules: Rules, draft: _Draft, event: int, anywhere: bool, stream: Array) -> bool:
    """In a random place that breaks no rule, or `anywhere`. Whether there was one."""
    if anywhere:
        period = signed(rules.open_periods[event, below(stream, rules.open_count[event])])
        room = _emptiest_room(rules, draft, event, period, below(stream, rules.room_count[event]))
    else:
        period, room, trouble = _best_place(rules, draft, event, stream)
        if trouble:
            return False
    _put(draft, event, period, room)
    return True


@kernel
def _saturations(rules: Rules, draft: _Draft, events: Array) -> Array:
    """The periods in which each event would break no rule."""
    free = np.zeros(len(events), np.int64)
    for number, event in enumerate(events):
        for at in range(rules.open_count[event]):
            period = signed(rules.open_periods[event, at])
            room = _emptiest_room(rules, draft, event, period, signed(0))
            free[number] += not _trouble(rules, draft, event, period, room)
    return free


@kernel(allocates=False)
def _match_rooms(rules: Rules, draft: _Draft, board: Board) -> None:
    clear(board.occupant, NOBODY)
    for event in range(len(draft.period)):
        board.room[event] = draft.room[event]
        seat(rules, board, Index(event), Index(draft.period[event]))
    for event in range(len(draft.period)):
        _put(draft, event, draft.period[event], signed(board.room[event]))


@kernel(allocates=False)
def _search(rules: Rules, draft: _Draft, deluge: bool, steps: int, stream: Array) -> int:
    """Local and tabu search in turns, or else the great deluge. Gives the moves tried."""
    state, events, broken = draft.state, len(draft.period), 0.0
    for event in range(events):
        broken += _trouble(rules, draft, event, draft.period[event], draft.room[event]) / 2
        broken += (draft.period[event] == NOBODY) * max(rules.size[event], 1)
    if not state[_STEP]:
        state[_BEST] = state[_LEVEL] = broken
    tried = 0
    while broken and tried < steps:
        state[_STEP] += 1
        before = broken
        if deluge or state[_STALLED] < _LOCAL_PATIENCE:
            broken += _move_or_swap(rules, draft, deluge, max(state[_LEVEL] - broken, 0), stream)
            tried += 1
        else:
            broken += _tabu_step(rules, draft, broken, stream)
            tried += min(len(rules.day) - 1, steps - tried)
        state[_STALLED] = (state[_STALLED] + 1) % (_LOCAL_PATIENCE + _TABU_PATIENCE)
        if broken < before and state[_STALLED] <= _LOCAL_PATIENCE:
            state[_STALLED] = 0
        elif broken < state[_BEST]:
            state[_STALLED] = _LOCAL_PATIENCE
        state[_BEST] = min(state[_BEST], broken)
        state[_LEVEL] += _FLOOD * (state[_LEVEL] - _RAIN - broken <= 1) - _RAIN
    return tried


@inner
def _move_or_swap(rules: Rules, draft: _Draft, deluge: bool, allowed: float, stream: Array) -> int:
    """The paper's M1 or M2, if it is no worse. Gives the change.

    The deluge breaks no rule, and counts the students of dummy periods, `allowed` more of them.
    """
    one, other = below(stream, len(draft.period)), below(stream, len(draft.period))
    period, room = draft.period[one], draft.room[one]
    target, new_room, swap = draft.period[other], draft.room[other], uniform(stream) < 0.5
    if not swap:
        target = signed(rules.open_periods[one, below(stream, rules.open_count[one])])
        new_room = _emptiest_room(rules, draft, one, target, below(stream, rules.room_count[one]))
    elif (
        period == target
        or not _allows(rules, one, target, new_room)
        or not _allows(rules, other, period, room)
    ):
        return 0
    change = _shift(rules, draft, one, target, new_room)
    if swap:
        change += _shift(rules, draft, other, period, room)
    freed = signed(period == NOBODY) - signed(target == NOBODY)
    dummies = freed * (swap * max(rules.size[other], 1) - max(rules.size[one], 1))
    if change <= 0 and (not deluge or dummies <= allowed):
        return change + dummies
    _put(draft, one, period, room)
    if swap:
        _put(draft, other, target, new_room)
    return 0


@inner
def _allows(rules: Rules, event: int, period: int, room: int) -> bool:
    return period == NOBODY or (rules.available[event, period] and rules.suitable[event, room])


@inner
def _shift(rules: Rules, draft: _Draft, event: int, period: int, room: int) -> int:
    """Move an event, and give the change in broken rules."""
    before = _trouble(rules, draft, event, draft.period[event], draft.room[event])
    _put(draft, event, period, room)
    return _trouble(rules, draft, event, period, room) - before


@inner
def _tabu_step(rules: Rules, draft: _Draft, broken: float, stream: Array) -> int:
    """A random event that breaks a rule goes to its best other place. Gives the change."""
    event = below(stream, len(draft.period))
    while not _trouble(rules, draft, event, draft.period[event], draft.room[event]):
        event = below(stream, len(draft.period))
    period, room, trouble = _best_place(rules, draft, event, stream)
    change = trouble - _trouble(rules, draft, event, draft.period[event], draft.room[event])
    tabu = draft.free_from[event] > draft.state[_STEP] and broken + change >= draft.state[_BEST]
    if tabu or period == NOBODY:
        return 0
    involved = min(2 * broken, len(draft.period))
    draft.free_from[event] = (
        draft.state[_STEP] + below(stream, _TENURE[0] + 1) + _TENURE[1] * involved
    )
    _put(draft, event, period, room)
    return change
