"""A walk at one temperature, in which a few events may wait for a place.

In a full timetable hardly any event can move. One that waits leaves a gap, and gaps travel. Waiting
has a price, which adapts so that the timetable is whole now and then, and rises for an event that
waits long.
"""

import itertools
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.core.streams import below, uniform
from moopt.problems.enrolment_timetabling.board import Board, load, new_board, store
from moopt.problems.enrolment_timetabling.instance import PARTS
from moopt.problems.enrolment_timetabling.moves import (
    EJECT,
    EXCHANGE,
    EXCHANGE_ALL,
    Move,
    new_move,
    try_move,
)
from moopt.problems.enrolment_timetabling.rules import Rules
from moopt.solvers.aim import Aim, Finds, new_finds, offer, unbounded
from moopt.solvers.bits import Index, signed

_AIMLESS = unbounded([0] * len(PARTS))
_TRIES = 500
# Prices change after each round of moves. This share of the rounds should see a whole timetable.
_ROUND = 1000
_WHOLE = 0.1
_SLOWEST_CHANGE = 0.002
_PATIENCE = 1000
_DEAREST = 20.0
_FORGETTING = 0.001
_ROUNDS, _STEPS, _LEVEL, _LAST_WHOLE = range(4)


class Gait(NamedTuple):
    waiting_share: float
    """Of the moves that place an event, while any waits."""
    exchange_share: float
    long_share: float
    """The shares of the other moves that exchange, and that exchange all. The rest eject."""
    impatience: float
    """How much a round of waiting adds to an event's price, as a share of the usual."""
    moves: int
    """A row is done when it is whole after so many."""


class _Market(NamedTuple):
    prices: Array
    usual: Array
    surcharge: Array
    state: Array


RESTLESS = Gait(0.3, 0.55, 0.11, 0.025, 1 << 62)
"""Shakes loose a week in which few chains can be exchanged."""
PATIENT = Gait(0.3, 0.7, 0.15, 0.007, 1 << 62)
"""Disturbs less, where many can."""
_FILLING = Gait(0.7, 0.3, 0.0, 0.02, 0)
# Filling takes these in turns, where a wait costs 1: heat opens a way, and cold closes the gaps.
_FILLING_HEATS = (0.2, 0.3, 0.3, 0.26, 0.15)


class Walker:
    """Holds the working arrays of walks, their prices, and what the last one found."""

    def __init__(self, rules: Rules, finds: int = 0, gait: Gait = RESTLESS) -> None:
        self._gait = gait
        self._rules, self._board, self._move = rules, new_board(rules), new_move(rules)
        self._finds = new_finds(finds, len(rules.size), len(PARTS))
        prices, usual, surcharge = np.zeros((3, len(rules.size)))
        self._market = _Market(prices, usual, surcharge, np.zeros(4))
        self._heats = itertools.cycle(_FILLING_HEATS)

    @property
    def parts(self) -> Array:
        """Of the row where the last walk ended, as its deltas add up."""
        return self._board.parts

    def anneal(self, row: Array, aim: Aim, temperature: float, steps: int, stream: Array) -> Array:
        """Try `steps` moves by the Metropolis rule. Gives the best whole timetables on the way."""
        self._finds.used[0] = 0
        if not self._market.state[_LEVEL]:
            usual = (self._rules.size + max(self._rules.size.mean(), 1.0)) / 2
            self._reset(usual, 2 * max(aim.weights) + 4 * temperature / usual.mean())
        self._walk(row[None], aim, temperature, steps, self._gait, stream)
        return self._finds.rows[: self._finds.used[0]]

    def fill(self, row: Array, steps: int, stream: Array) -> int:
        """Place the events that wait or break a rule, at any penalty. Gives the moves tried."""
        if not self._market.state[_LEVEL]:
            self._reset(1.0, 1.0)
        return self._walk(row[None], _AIMLESS, next(self._heats), steps, _FILLING, stream)

    def shake(self, x: Array, moves: int, stream: Array) -> None:
        """Exchange so many random chains in each row, and make one attempt to mend it."""
        self._reset(1.0, 1.0)
        self._walk(x, _AIMLESS, 0.0, _TRIES, Gait(0.7, 1.0, 0.0, 0.0, moves), stream)

    def _reset(self, usual: Array | float, level: float) -> None:
        market = self._market
        market.usual[:], market.prices[:], market.state[_LEVEL] = usual, level * usual, level

    def _walk(
        self, x: Array, aim: Aim, temperature: float, steps: int, gait: Gait, stream: Array
    ) -> int:
        self._move.stamp[:] = 0
        state = self._rules, self._board, self._move, self._market, self._finds
        return _walk_rows(*state, x, aim, float(temperature), steps, gait, stream)


@kernel(allocates=False)
def _walk_rows(
    rules: Rules,
    board: Board,
    move: Move,
    market: _Market,
    finds: Finds,
    x: Array,
    aim: Aim,
    temperature: float,
    steps: int,
    gait: Gait,
    stream: Array,
) -> int:
    """Gives the moves tried."""
    waiting, rooms, tried = board.waiting, board.occupant.shape[1], 0
    for row in range(len(x)):
        load(rules, board, x[row])
        left = gait.moves
        for _ in range(steps):
            if left <= 0 and not waiting[-1]:
                break
            tried += 1
            market.state[_STEPS] += 1
            if market.state[_STEPS] >= _ROUND:
                _reprice(board, market, gait, aim)
            place, kind = -1, signed(EJECT)
            if waiting[-1] and uniform(stream) < gait.waiting_share:
                place = below(stream, waiting[-1])
                event = waiting[place]
            else:
                event = Index(below(stream, len(rules.size)))
                draw = uniform(stream)
                if draw < gait.exchange_share:
                    kind = EXCHANGE_ALL if draw < gait.long_share else EXCHANGE
                if board.room[event] == rooms:
                    continue
            if not try_move(
                rules, board, move, event, kind, market.prices, aim, temperature, stream
            ):
                continue
            left -= 1
            if place >= 0:
                waiting[-1] -= 1
                waiting[place] = waiting[waiting[-1]]
            if not waiting[-1]:
                market.state[_LAST_WHOLE] = market.state[_ROUNDS]
                kept = offer(finds, board.parts, aim)
                if kept >= 0:
                    store(board, finds.rows[kept])
        store(board, x[row])
    return tried


@inlined
def _reprice(board: Board, market: _Market, gait: Gait, aim: Aim) -> None:
    state = market.state
    if gait.moves > _ROUND:
        if not board.waiting[-1]:
            state[_LAST_WHOLE] = state[_ROUNDS]
        since = state[_ROUNDS] - state[_LAST_WHOLE]
        pace = max(_SLOWEST_CHANGE * (1 + since / _PATIENCE), 1 / (state[_ROUNDS] + 30))
        dearest = _DEAREST * (max(aim.weights) + aim.price)
        state[_LEVEL] = min(state[_LEVEL] * (1 + pace * (_WHOLE - (since == 0))), dearest)
    state[_ROUNDS], state[_STEPS] = state[_ROUNDS] + 1, 0
    for at in range(board.waiting[-1]):
        market.surcharge[board.waiting[at]] += gait.impatience
    for event in range(len(market.prices)):
        # The least of additions keeps the number from fading into slow, subnormal arithmetic.
        market.surcharge[event] = market.surcharge[event] * (1 - _FORGETTING) + 1e-12
        market.prices[event] = state[_LEVEL] * market.usual[event] * (1 + market.surcharge[event])
