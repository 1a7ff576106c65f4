"""Stimuli for the block `multiuser-decoder`. Arrays are `(K, beats)`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel_plugins.blocks.settings import changes

_BEATS = 256
_CHANGING_BEATS = 8
_ALL_SIGNS = 8
"""Up to so many inputs, every pattern of their signs is given."""


def usual_sets(users: int) -> list[int]:
    """Return every value of `present`, or for many users those with one present or one missing."""
    everyone = (1 << users) - 1
    if users <= _ALL_SIGNS:
        return list(range(everyone + 1))
    singles = [0, *(1 << user for user in range(users))]
    return sorted({*singles, *(everyone ^ single for single in singles)})


def fields_of(prefix: str, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Return a field for each user."""
    return {f"{prefix}{k}": np.array(row, np.int32) for k, row in enumerate(values)}


def frame_of(
    direct: NDArray[Any], relayed: NDArray[Any], prior: NDArray[Any], present: Any = 1
) -> hwmodel.Values:
    """Return the inputs of a frame. `present` holds flags, and is broadcast."""
    flags = np.broadcast_to(present, direct.shape).astype(np.int64)
    return {
        **fields_of("in.direct", direct),
        **fields_of("in.relayed", relayed),
        **fields_of("in.prior", prior),
        "in.present": (1 << np.arange(len(direct))) @ flags,
    }


class MultiuserStimuli:
    """Makes the frames for one decoder."""

    def __init__(
        self, unit: kernels.MultiuserDecoder, llr: Format, extrinsic: Format, seed: int
    ) -> None:
        self._unit, self._seed, self._formats = unit, seed, (llr, llr, extrinsic)

    def all(self, frames: int) -> Iterator[hwmodel.Stimulus]:
        """Give the corner cases, and then `frames` random frames."""
        users = self._unit.users
        yield self._frame("one beat of zeros", np.zeros((3, users, 1), np.int64))
        signs = _patterns(2 * users, self._words("signs", 2 * users) & 1).reshape(2, users, -1)
        extreme = np.where(signs[[0, 1, 0]], -(1 << 30), 1 << 30)
        yield self._frame("extreme codes, of every sign", extreme)
        against = extreme * np.array([1, 1, -1])[:, None, None]
        yield self._frame("extreme codes, with priors against the direct values", against)
        sets = _patterns(users, self._words("sets", users) & 1)
        sets = sets[:, np.arange(_BEATS) % sets.shape[1]]
        extreme = np.where(self._codes("extreme")[[0, 1, 0]] < 0, -(1 << 30), 1 << 30)
        yield self._frame("extreme codes, with users missing", extreme, sets)
        yield self._frame("small codes, with users missing", self._codes("small") >> 28, sets)
        yield self._frame("ties and the smallest codes", self._codes("ties") % 3 - 1)
        yield self._edges()
        for kind, name in enumerate(("direct", "relayed", "prior")):
            yield self._most_negative(kind, name)
        for frame in range(frames):
            yield self._codewords(frame) if frame % 2 == 0 else self._random(frame)
        yield from self._changing_sets()

    def _changing_sets(self) -> Iterator[hwmodel.Stimulus]:
        """Each user leaves and joins between short frames; then sets follow each other in one."""
        users, sets = self._unit.users, usual_sets(self._unit.users)
        steps = changes({f"{user}": (1, 0) for user in range(users)}, {})
        for number, step in enumerate(steps):
            codes = self._codes(f"changes {number}")[..., :_CHANGING_BEATS] >> 27
            yield self._frame("a change of users", codes, np.array([*step.values()])[:, None])
        # Each set is followed by itself, and by each set that differs from it in one user.
        flips = [0, *(1 << user for user in range(users))]
        present = np.array([(before, before ^ flip) for before in sets for flip in flips]).ravel()
        codes = np.take(self._codes("sets") >> 27, np.arange(len(present)), 2, mode="wrap")
        flags = present >> np.arange(users)[:, None] & 1
        yield self._frame("each user joins and leaves each set", codes, flags)

    def _edges(self) -> hwmodel.Stimulus:
        """One or two inputs at a time, on each side of the steps of the correction."""
        grid = max(format.fraction for format in self._formats)
        edges = np.array([0, *(int(below) for below, _ in self._unit.stairs)])
        words = self._codes("edges") & 0x7FFFFFFF
        sizes = edges[(words >> 12) % len(edges)] + (words >> 1 & 1) - 1
        shifts = np.array([grid - format.fraction for format in self._formats])[:, None, None]
        used = (words >> 2 & 0x3FF) % (2 * self._unit.users) == 0
        codes = used * (sizes >> shifts) * (1 - 2 * (words & 1))
        return self._frame("edges of the correction", codes)

    def _most_negative(self, kind: int, name: str) -> hwmodel.Stimulus:
        """Each input of a kind in turn has the code that a symmetric `fit` changes.

        That shows only where the input decides an output that does not saturate. So its user's
        other value nearly cancels it, and the rest are confident in several ways.
        """
        users, beats = self._unit.users, np.arange(_BEATS)
        user, turn = beats % users, beats // users
        lowest, highest, steps = (
            np.array([getattr(format, key) for format in self._formats])
            for key in ("min_code", "max_code", "step")
        )
        words = self._codes(f"most negative {name}")
        codes = np.where((words < 0) & (turn % 8 >= 4), -1, 1) * highest[:, None, None]
        codes[2] = np.choose(turn % 4, [0, 0, codes[2] // 2, codes[2]])
        codes[0] = np.where(turn % 4 == 1, codes[0] // 4, codes[0])
        partner = 2 if kind < 2 else 0
        share = (5 + (words[0, 0] >> 8) % 6) / 8
        cancelling = np.rint(-lowest[kind] * steps[kind] / steps[partner] * share)
        codes[partner, user, beats] = np.minimum(cancelling, highest[partner])
        codes[kind, user, beats] = lowest[kind]
        return self._frame(f"the most negative code of each {name} value", codes)

    def _codewords(self, frame: int) -> hwmodel.Stimulus:
        users, snr_db = self._unit.users, (1, 5, -3, 9)[frame // 2 % 4]
        bits = self._words(f"bits {frame}", users) & 1
        sent = np.stack([bits, self._unit.matrix @ bits % 2, bits])
        draws, mean = hwmodel.Draws(self._seed, 0.0, range(3 * users)), 2 * 10 ** (snr_db / 10)
        noise = draws.normal(f"noise {frame}", _BEATS, 2 * mean).reshape(sent.shape)
        real = mean * (1 - 2 * sent) + noise
        codes = [format.quantize(x) for format, x in zip(self._formats, real, strict=True)]
        return self._frame(f"codewords at {snr_db} dB", np.stack(codes))

    def _random(self, frame: int) -> hwmodel.Stimulus:
        bits = np.array([format.bits for format in self._formats])[:, None, None]
        shifts = 32 - bits + self._words(f"scale {frame}", 1) % (bits - 1)
        present = self._words(f"present {frame}", self._unit.users) % 8 > 0
        return self._frame(
            "random, of every size", self._codes(f"codes {frame}") >> shifts, present
        )

    def _words(self, purpose: str, rows: int) -> NDArray[np.int64]:
        words = hwmodel.Draws(self._seed, 0.0, range(rows)).words(purpose, _BEATS)
        return words.astype(np.int32).astype(np.int64)

    def _codes(self, purpose: str) -> NDArray[np.int64]:
        """Signed 32-bit values for direct, relayed and prior."""
        return self._words(purpose, 3 * self._unit.users).reshape(3, -1, _BEATS)

    def _frame(self, label: str, codes: NDArray[Any], present: Any = 1) -> hwmodel.Stimulus:
        direct, relayed, prior = (
            values.clip(format.min_code, format.max_code)
            for format, values in zip(self._formats, codes, strict=True)
        )
        return hwmodel.Stimulus(label, frame_of(direct, relayed, prior, present))


def _patterns(bits: int, random: NDArray[Any]) -> NDArray[Any]:
    """Every word of a few bits, or else the random ones with all zeros and all ones."""
    if bits <= _ALL_SIGNS:
        return np.arange(1 << bits) >> np.arange(bits)[:, None] & 1
    return np.hstack([np.tile([0, 1], (bits, 1)), random[:, 2:]])
