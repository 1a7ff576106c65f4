"""Whole decodes of some groups of frames: the start, the iterations and the tests that end one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hwmodel import lanes as ln
from hwmodel.kernels.common.bits import add_to_remainder
from hwmodel.kernels.qc.iteration import Constants, Memory, Spec, iterate, times_sign
from hwmodel.kernels.qc.layout import Layout

STOPS = ("none", "syndrome", "crc")
_NONE, _CRC = STOPS.index("none"), STOPS.index("crc")
_ITERATIONS, _VALID, _CRC_OK = range(3)


class Tests(NamedTuple):
    """What ends a frame. The tables follow a group's values, up to its last information bit."""

    stop: int
    is_information: NDArray[Any]
    weights: NDArray[np.int32]
    """What a one adds to the CRC's remainder. It is empty if there is no CRC."""
    lanes: NDArray[Any]
    """Room for one vector."""
    remainders: NDArray[np.int32]
    """The same, in words."""


@ln.kernel
def decode(
    spec: Spec,
    words: ln.Lanes,
    constants: Constants,
    layout: Layout,
    tests: Tests,
    memory: Memory,
    channel: NDArray[Any],
    output: NDArray[Any],
    iterations: int,
    status: NDArray[np.int32],
) -> None:
    """Decode each row of `channel` to that of `output`.

    `status` is `(frames, 3)` and starts as zeros. It gets the iterations, `valid` and `crc_ok`.
    """
    lanes, size = spec.lanes, layout.frames
    for group in range(-(-len(status) // size)):
        frames = status[group * size : (group + 1) * size]
        _start(lanes, constants, layout, channel, group, memory.posterior)
        for edge in range(len(memory.messages)):
            ln.store(memory.messages, edge, ln.splat(lanes, 0))
        now, running = memory, len(frames)
        for done in range(1, iterations + 1):
            if spec.flooding:
                _start(lanes, constants, layout, channel, group, now.sums)
            iterate(spec, constants, layout, now)
            if spec.flooding:
                now = Memory(now.sums, now.posterior, now.messages, now.work)
            if tests.stop == _NONE and done < iterations:
                continue
            _test_information(lanes, words, layout, tests, now.posterior, frames)
            _test_checks(lanes, layout, tests, now.posterior, frames)
            ended = _end(layout, tests, frames, done, done == iterations)
            if ended:
                _keep(lanes, layout, tests, now.posterior, output, group)
                running -= ended
                if running == 0:
                    break


@ln.part
def _start(
    lanes: ln.Lanes, constants: Constants, layout: Layout, channel: Any, group: int, slots: Any
) -> None:
    length = layout.vectors * lanes.count
    for column in range(channel.shape[1] // length):
        for i in range(0, length + lanes.count, lanes.count):
            value = ln.load_at(lanes, channel, group, column * length + (i if i < length else 0))
            value = ln.clamp(value, constants.low, constants.high)
            ln.store_at(slots, 0, column * (length + lanes.count) + i, value)


@ln.part
def _test_information(
    lanes: ln.Lanes, words: ln.Lanes, layout: Layout, tests: Tests, posterior: Any, frames: Any
) -> None:
    """Set `valid` of the running frames that are not erased, and `crc_ok` if their CRC passes."""
    lowest, remainder = ln.splat(lanes, 1), ln.splat(words, 0)
    for column in range(len(tests.is_information) // layout.vectors):
        for row in range(column * layout.vectors, (column + 1) * layout.vectors):
            value = ln.load(lanes, posterior, row + column)
            value = ln.select(ln.load(lanes, tests.is_information, row) > 0, value, lowest)
            lowest = ln.minimum(lowest, value)
            if len(tests.weights):
                weight = ln.load(words, tests.weights, row)
                remainder = add_to_remainder(remainder, value < 0, weight)
    ln.store(tests.lanes, 0, lowest)
    ln.store(tests.remainders, 0, remainder)
    for frame in range(len(frames)):
        if frames[frame, _ITERATIONS] == 0:
            is_negative, is_zero, total = False, False, 0
            for lane in range(frame, lanes.count, layout.frames):
                is_negative |= tests.lanes[0, lane] < 0
                is_zero |= tests.lanes[0, lane] == 0
                total ^= tests.remainders[0, lane]
            # In an erased frame the decisions are all zeros, and some only because 0 decides 0.
            frames[frame, _VALID] = is_negative or not is_zero
            frames[frame, _CRC_OK] = frames[frame, _VALID] and total == 0


@ln.part
def _test_checks(
    lanes: ln.Lanes, layout: Layout, tests: Tests, posterior: Any, frames: Any
) -> None:
    """Clear `valid` of the running frames in which a check fails."""
    edge, worst = 0, ln.splat(lanes, 1)
    for layer in range(len(layout.degrees)):
        for _ in range(layout.vectors):
            sign = ln.splat(lanes, 1)
            for j in range(edge, edge + layout.degrees[layer]):
                sign = times_sign(sign, ln.load_at(lanes, posterior, 0, layout.homes[j]))
            worst, edge = ln.minimum(worst, sign), edge + layout.degrees[layer]
        # Most frames fail in the first layers, so look after 1, 2, 4 and so on, and at the end.
        if layer & (layer + 1) and layer + 1 < len(layout.degrees):
            continue
        ln.store(tests.lanes, 0, worst)
        is_open = False
        for frame in range(len(frames)):
            if frames[frame, _ITERATIONS] == 0:
                for lane in range(frame, lanes.count, layout.frames):
                    if tests.lanes[0, lane] < 0:
                        frames[frame, _VALID] = 0
                is_open |= frames[frame, _VALID] > 0
        if not is_open:
            break


@ln.part
def _end(layout: Layout, tests: Tests, frames: Any, done: int, is_last: bool) -> int:
    """Count the frames that end now, and mark their lanes. Those of no frame are marked too."""
    ended, test = 0, _CRC_OK if tests.stop == _CRC else _VALID
    for frame in range(layout.frames):
        ends = frame >= len(frames)
        if not ends and frames[frame, _ITERATIONS] == 0 and (is_last or frames[frame, test]):
            frames[frame, _ITERATIONS], ends = done, True
            ended += 1
        for lane in range(frame, tests.lanes.shape[1], layout.frames):
            tests.lanes[0, lane] = ends
    return ended


@ln.part
def _keep(
    lanes: ln.Lanes, layout: Layout, tests: Tests, posterior: Any, output: Any, group: int
) -> None:
    mask = ln.load(lanes, tests.lanes, 0) > 0
    for column in range(output.shape[1] // (layout.vectors * lanes.count)):
        for row in range(column * layout.vectors, (column + 1) * layout.vectors):
            value = ln.load(lanes, posterior, row + column)
            ln.store_where(output, group, row * lanes.count, mask, value)
