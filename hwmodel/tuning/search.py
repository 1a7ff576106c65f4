"""The walk from an experiment's own design to the cheapest one that passes."""

import math
from collections.abc import Callable

from hwmodel.tuning.sequential_test import SequentialTest
from hwmodel.tuning.space import Candidate, Space

_EXCHANGES = 6
_OUT_OF_REACH = 2.5
_MAX_CLIMB = 12


def cheapest(
    space: Space, race: SequentialTest, note: Callable[[Candidate], None], exchange: bool = True
) -> Candidate | None:
    """Return a candidate that passes, and that no step or exchange of steps makes cheaper."""
    best = _first_to_pass(space, race)
    ratios: dict[str, float] = {}
    while best:
        note(best)
        better = _step_down(space, race, best, ratios)
        if better is None and exchange:
            better = _exchange(space, race, best)
        if better is None:
            break
        best = better
    return best


def steadiest(space: Space, race: SequentialTest, best: Candidate) -> Candidate:
    """Take the steps that cost nothing, such as another gain, while fewer hard frames fail."""
    while errors := race.screen.errors(best):
        level = [step for step in space.moves(best).values() if step.cost == best.cost]
        counts = {step: race.screen.errors(step) for step in level}
        bar = errors - math.sqrt(errors)
        fewer = {step: count for step, count in counts.items() if count is not None and count < bar}
        better = next(filter(race.passes, sorted(fewer, key=fewer.__getitem__)), None)
        if better is None:
            break
        best = better
    return best


def _first_to_pass(space: Space, race: SequentialTest) -> Candidate | None:
    """Widen and adjust the start. Where every frame fails, no single step shows the way."""
    current = space.start
    for _ in range(_MAX_CLIMB):
        if race.passes(current):
            return current
        moves = space.moves(current)
        steps = [step for step in moves.values() if step.cost >= current.cost]
        better, has_floor = _best_step(race, current, steps), not race.is_sound(current)
        if better is None and (has_floor or race.rough([current])[0] > _OUT_OF_REACH):
            wider = moves.get("all: more range", current)
            better = space.moves(wider).get("all: more precision")
        if better is None:
            break
        current = better
    return None


def _step_down(
    space: Space, race: SequentialTest, origin: Candidate, ratios: dict[str, float]
) -> Candidate | None:
    """Take the step that passes with the least harm for each bit that it saves.

    A step does more harm as the design shrinks, so its last ratio is a bound on the next. Only
    the step that looks best is measured again.
    """
    moves = {name: own for name, own in space.moves(origin).items() if own.cost < origin.cost}
    fresh: set[str] = set()
    while moves:
        name = min(moves, key=lambda name: ratios.get(name, -math.inf))
        if not race.is_sound(moves[name]):
            del moves[name]
        elif name not in fresh:
            before, after = race.rough([origin, moves[name]])
            ratios[name] = (max(after - before, 0) + race.noise) / (origin.cost - moves[name].cost)
            fresh.add(name)
        elif race.passes(moves[name]):
            return moves[name]
        else:
            del moves[name]
    return None


def _exchange(space: Space, race: SequentialTest, origin: Candidate) -> Candidate | None:
    """Take a step that fails, and win back the loss with steps that cost less than it saved."""
    cheaper = [own for own in space.moves(origin).values() if own.cost < origin.cost]
    near = [own for own, e in zip(cheaper, race.rough(cheaper), strict=True) if e < _OUT_OF_REACH]
    for start in sorted(near, key=lambda own: own.cost)[:_EXCHANGES]:
        current: Candidate | None = start
        while current:
            if race.passes(current):
                return current
            least, moves = current.cost, space.moves(current).values()
            steps = [own for own in moves if least <= own.cost < origin.cost]
            steps = [*filter(race.is_sound, steps)]
            current = _best_step(race, current, steps)
            if current is None and steps:
                # Where little is missing, a gain too small to be sure of may be enough.
                last = min(zip(race.rough(steps), range(len(steps)), strict=True))[1]
                if race.passes(steps[last]):
                    return steps[last]
    return None


def _best_step(race: SequentialTest, origin: Candidate, steps: list[Candidate]) -> Candidate | None:
    """Return the step that gains most, or the cheapest of those that gain about as much.

    No step may have a floor, and being rid of one is a gain whatever the loss.
    """
    steps = [*filter(race.is_sound, steps)]
    before, *after = race.rough([origin, *steps])
    before = before if race.is_sound(origin) else math.inf
    bar = min(min(after, default=before) + race.noise, before - race.noise)
    gaining = [own for own, log_ratio in zip(steps, after, strict=True) if log_ratio < bar]
    return min(gaining, key=lambda own: own.cost, default=None)
