"""The greedy descent from an experiment's design to the cheapest one that passes."""

import math
from collections.abc import Callable

from hwmodel.tuning.sequential_test import SequentialTest
from hwmodel.tuning.space import Candidate, Space

_EXCHANGES = 6
_OUT_OF_REACH = 2.5
_MAX_CLIMB = 12


def cheapest(
    space: Space, test: SequentialTest, note: Callable[[Candidate], None], exchange: bool = True
) -> Candidate | None:
    """Return a candidate that passes, and that no step or exchange of steps makes cheaper."""
    best = _first_to_pass(space, test)
    ratios: dict[str, float] = {}
    while best:
        note(best)
        better = _step_down(space, test, best, ratios)
        if better is None and exchange:
            better = _exchange(space, test, best)
        if better is None:
            break
        best = better
    return best


def steadiest(space: Space, test: SequentialTest, best: Candidate) -> Candidate:
    """Take the steps that cost nothing, such as another gain, while fewer hard frames fail."""
    while errors := test.screen.errors(best):
        level = [step for step in space.moves(best).values() if step.cost == best.cost]
        counts = {step: test.screen.errors(step) for step in level}
        bar = errors - math.sqrt(errors)
        fewer = {step: count for step, count in counts.items() if count is not None and count < bar}
        better = next(filter(test.passes, sorted(fewer, key=fewer.__getitem__)), None)
        if better is None:
            break
        best = better
    return best


def _first_to_pass(space: Space, test: SequentialTest) -> Candidate | None:
    """Widen the start until it passes. If no single step helps, widen every signal at once."""
    current = space.start
    for _ in range(_MAX_CLIMB):
        if test.passes(current):
            return current
        moves = space.moves(current)
        steps = [step for step in moves.values() if step.cost >= current.cost]
        better, has_floor = _best_step(test, current, steps), not test.has_no_floor(current)
        if better is None and (has_floor or test.rough([current])[0] > _OUT_OF_REACH):
            wider = moves.get("all: more range", current)
            better = space.moves(wider).get("all: more precision")
        if better is None:
            break
        current = better
    return None


def _step_down(
    space: Space, test: SequentialTest, origin: Candidate, ratios: dict[str, float]
) -> Candidate | None:
    """Take the step that passes with the least harm for each bit that it saves.

    A step does more harm as the design shrinks, so its last ratio is a bound on the next. Only
    the step that looks best is measured again.
    """
    moves = {name: step for name, step in space.moves(origin).items() if step.cost < origin.cost}
    fresh: set[str] = set()
    while moves:
        name = min(moves, key=lambda name: ratios.get(name, -math.inf))
        if not test.has_no_floor(moves[name]):
            del moves[name]
        elif name not in fresh:
            before, after = test.rough([origin, moves[name]])
            ratios[name] = (max(after - before, 0) + test.noise) / (origin.cost - moves[name].cost)
            fresh.add(name)
        elif test.passes(moves[name]):
            return moves[name]
        else:
            del moves[name]
    return None


def _exchange(space: Space, test: SequentialTest, origin: Candidate) -> Candidate | None:
    """Take a step that fails, and win back the loss with steps that cost less than it saved."""
    cheaper = [step for step in space.moves(origin).values() if step.cost < origin.cost]
    near = [step for step, e in zip(cheaper, test.rough(cheaper), strict=True) if e < _OUT_OF_REACH]
    for start in sorted(near, key=lambda step: step.cost)[:_EXCHANGES]:
        current: Candidate | None = start
        while current:
            if test.passes(current):
                return current
            least, moves = current.cost, space.moves(current).values()
            steps = [step for step in moves if least <= step.cost < origin.cost]
            steps = [*filter(test.has_no_floor, steps)]
            current = _best_step(test, current, steps)
            if current is None and steps:
                # Where little is missing, a gain too small to be sure of may be enough.
                last = min(zip(test.rough(steps), range(len(steps)), strict=True))[1]
                if test.passes(steps[last]):
                    return steps[last]
    return None


def _best_step(test: SequentialTest, origin: Candidate, steps: list[Candidate]) -> Candidate | None:
    """Return the step that gains most, or the cheapest of those that gain about as much.

    No step may have a floor, and being rid of one is a gain whatever the loss.
    """
    steps = [*filter(test.has_no_floor, steps)]
    before, *after = test.rough([origin, *steps])
    before = before if test.has_no_floor(origin) else math.inf
    bar = min(min(after, default=before) + test.noise, before - test.noise)
    gaining = [step for step, log_ratio in zip(steps, after, strict=True) if log_ratio < bar]
    return min(gaining, key=lambda step: step.cost, default=None)
