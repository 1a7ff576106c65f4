"""Hands out one point's frames, and counts what comes back in index order."""

import itertools
import math
from collections.abc import Sequence

from hwmodel.sim.counts import Counts
from hwmodel.sim.frames import MAX_PIECE_FRAMES, whole_episodes
from hwmodel.sim.pool import Pool
from hwmodel.sim.provenance import Place
from hwmodel.sim.result import ResultBuilder
from hwmodel.sim.shelf import room_for
from hwmodel.sim.tables import CurveKind
from hwmodel.sim.worker import MAX_SHARERS, PIECES, Done, Job, Task

_LEAD = 4
"""While one task is late, at most this many times `Pool.room` later tasks may finish."""


class Point:
    """One arithmetic at one sweep value. Its counts live in the builder."""

    def __init__(
        self, job: Job, arithmetic: CurveKind, value: float, builder: ResultBuilder
    ) -> None:
        self.arithmetic, self.value = arithmetic, value
        self._job, self.builder, simulator = job, builder, builder.simulator(arithmetic)
        self._place = Place(builder.experiment, arithmetic, value)
        stop, link = builder.experiment.document.stop, simulator.link
        self._errors, self._frames = stop.frame_errors, whole_episodes(link, stop.max_frames)
        self._batch, self._episode = simulator.batch_frames, link.episode_frames
        self.sizes = self._batch, self._episode, self._frames
        """Equal among points that share a task."""
        self._most_sharers = min(MAX_SHARERS, room_for(simulator))
        self._issued = self.counts.frames
        self._seconds_per_frame = math.inf
        self._waiting: dict[int, Counts] = {}
        self._last: Task | None = None
        """Runs the piece in which the point ends again, up to that very frame."""
        self._last_is_issued = False

    @property
    def counts(self) -> Counts:
        """The sums up to the first frame that has not come back."""
        return self.builder.counts.get((self.arithmetic, self.value)) or Counts()

    @property
    def share_done(self) -> float:
        """From 0 to 1."""
        counts = self.counts
        return min(max(counts.frame_errors / self._errors, counts.frames / self._frames), 1)

    @property
    def done(self) -> bool:
        """Whether the stopping rule is met."""
        return self.share_done == 1

    def share_with(self, builder: ResultBuilder) -> None:
        """Give the counts to another experiment that has this point."""
        if builder is not self.builder and self.counts.frames:
            place = self._place._replace(experiment=builder.experiment)
            builder.provenance.adopt(place, self.builder.provenance, self._place)
            builder.counts[self.arithmetic, self.value] = self.counts

    def next_task(self, pool: Pool, group: Sequence["Point"]) -> tuple[Task, list["Point"]] | None:
        """Return more frames, unless those under way will probably be enough.

        Those of `group` that want the same frames next are in the task too. It returns them all.
        """
        if self._last:
            issued, self._last_is_issued = self._last_is_issued, True
            return None if issued else (self._last, [self])
        if not (wanted := self._wanted(pool)):
            return None
        counts, start = self.counts, self._issued
        others = (p for p in group if p is not self and p._issued == start and p._wanted(pool))
        sharers = [self, *itertools.islice(others, self._most_sharers - 1)]
        size = min(
            wanted - self._issued,
            (wanted - counts.frames) / pool.workers,
            pool.task_seconds / self._seconds_per_frame,
            PIECES * MAX_PIECE_FRAMES,
        )
        stop = min(start + max(math.ceil(size / self._batch), 1) * self._batch, self._frames)
        for point in sharers:
            point._issued = stop
        return _task(sharers, start, stop), sharers

    def take(self, task: Task, done: Done) -> None:
        """Count a task's pieces, as far as those before them have come."""
        self._seconds_per_frame = max(done.seconds_per_frame, 1e-9)
        self.builder.note(self._place, done)
        if self._last and task is not self._last:
            return
        self._waiting |= done.pieces
        while not self.done and (start := self.counts.frames) in self._waiting:
            piece = self._waiting.pop(start)
            if not self._last and self._runs_past_the_end(piece):
                self._last, self._waiting = _task([self], start, piece.frames), {}
                return
            # Counts are replaced whole, so that Ctrl-C never leaves half of a piece in them.
            self.builder.keep(self.arithmetic, self.value, self.counts.then(piece))

    def _runs_past_the_end(self, piece: Counts) -> bool:
        missing = self._errors - self.counts.frame_errors
        ending = piece.failed_frames[missing - 1 : missing]
        is_exact = ending and ending[0] >= piece.frames - self._episode
        return piece.frame_errors >= missing and not is_exact

    def _wanted(self, pool: Pool) -> int:
        """Return the frames that the point will probably take, or 0 if it needs no more now."""
        counts = self.counts
        expected = counts.frames * (self._errors + 1) // (counts.frame_errors + 1)
        wanted = min(expected + 1, self._frames)
        is_far_ahead = len(self._waiting) > _LEAD * PIECES * pool.room
        return 0 if self.done or self._last or self._issued >= wanted or is_far_ahead else wanted


def _task(points: Sequence[Point], start: int, stop: int) -> Task:
    jobs, first = tuple(point._job for point in points), points[0]
    missing = tuple(point._errors - point.counts.frame_errors for point in points)
    return Task(jobs, first.arithmetic, first.value, start, stop, missing)
