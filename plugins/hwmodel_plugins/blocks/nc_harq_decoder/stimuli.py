"""Stimuli of the block `nc-harq-decoder`."""

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.nc_harq_decoder.params import NcHarqDecoderParams
from hwmodel_plugins.blocks.settings import (
    DEEP,
    SHORT_COUNTS,
    Settings,
    changes,
    held_settings,
    size_counts,
    telling_frame,
)
from hwmodel_plugins.blocks.traffic import rows_of, spread
from hwmodel_plugins.blocks.turbo_decoder.stimuli import stretched, waterfall_db

# The SNRs of i, j and k, in dB from the waterfall of a packet alone.
_NOISY = ((-1, -1, -1), (-1.5, -1.5, -1.5), (-2, -2, -2), (-2, -0.5, 1), (-1, -3, 3), (-2.5, -2, 0))
_QUICK = {"iterations": 1, "inner": 1, "outer": 1}
_CORNER_SIZE = 128
_CAPTURED_OF_A_KIND = 4
_SETTLING_K = 128
"""Noise in a longer frame keeps the outputs moving, so it needs no search."""
_SIGNALS = dict.fromkeys(("di", "dj", "dk"), "buffer") | dict.fromkeys(("ai", "aj"), "posterior")


def usual_settings(params: NcHarqDecoderParams) -> dict[str, Sequence[int]]:
    """Return the values that the stimuli give each field of `cfg`."""
    counts = (*SHORT_COUNTS, kernels.MAX_ITERATIONS)
    usual: dict[str, Sequence[int]] = {
        "k": params.legal_sizes(),
        "iterations": counts,
        "known": range(3),
    }
    if params.mode == "iterative":
        usual |= {"first": range(2), "inner": counts, "outer": counts}
    return usual


def counts_in_use(params: NcHarqDecoderParams, inputs: hwmodel.Values) -> list[str]:
    """Return the keys of the counts of iterations that a frame's mode reads."""
    known = inputs["cfg.known"][0]
    if params.mode != "iterative" or (known and params.option == "II"):
        return ["cfg.iterations"]
    return ["cfg.inner", "cfg.outer"] + ["cfg.iterations"] * int(
        inputs["cfg.first"][0] and not known
    )


def _codes(rows: NDArray[Any], formats: Mapping[str, hwmodel.Format]) -> dict[str, NDArray[Any]]:
    """Turn a row of values from -1 to 1 for each field into its codes."""
    pairs = zip(_SIGNALS.items(), rows, strict=True)
    return {name: stretched(row, formats[signal]) for (name, signal), row in pairs}


def _inputs(
    params: NcHarqDecoderParams, values: Mapping[str, Any], **cfg: Any
) -> dict[str, NDArray[Any]]:
    """Return a frame's inputs. `cfg` gives the fields that differ from the parameters."""
    size = len(values["dk"])
    fields = {"k": size // 3 - 4, "iterations": params.iterations, "known": 0}
    names = ["di", "dj", "dk"]
    if params.mode == "iterative":
        fields |= {"first": 0, "inner": params.inner or 1, "outer": params.outer or 1}
    else:
        names += ["ai", "aj"]
    return {
        **{f"cfg.{name}": np.array([int(cfg.get(name, usual))]) for name, usual in fields.items()},
        **{f"in.{name}": values.get(name, np.zeros(size, np.int16)) for name in names},
    }


class JointStimuli:
    """Makes frames of codes for one set of parameters."""

    def __init__(self, params: NcHarqDecoderParams, seed: int) -> None:
        self._params, self._draws = params, numbered_draws(seed, 1)

    def all(self, frames: int) -> Iterator[hwmodel.Stimulus]:
        """Give `frames` noisy frames, those of each case, the corners, and one for each size."""
        params = self._params
        k, small = params.k, min(params.k, _CORNER_SIZE)
        for i in range(frames):
            yield self._noisy("noisy", k, _NOISY[i % len(_NOISY)], first=i % 3 < 2)
        yield self._noisy("only i is strong", small, (4, -9, -9), first=1)
        yield self._noisy("only j is strong", small, (-9, 4, -9))
        yield self._noisy("i passes before j", small, (6, -2, -1), inner=3, outer=3)
        yield self._noisy("j passes before i", small, (-2, 6, -1), inner=2, outer=4, first=1)
        for known, name in enumerate("ij", 1):
            yield self._noisy(f"{name} is known", k, (-2, -2, -2), known=known, first=1)
            yield self._noisy(f"{name} is known in vain", small, (-8, -8, -8), known=known, inner=2)
        more = {"iterations": min(params.iterations + 3, 255), "inner": 2, "outer": 9, "first": 1}
        yield self._noisy("smallest K, more iterations", kernels.BLOCK_SIZES[0], (-6,) * 3, **more)
        # Counters of iterations pass 8 bits, in the frame and in one packet's decoder.
        most = {"iterations": 130, "inner": 43, "outer": 3, "first": 1}
        yield self._noisy("smallest K, many iterations", kernels.BLOCK_SIZES[0], (-9,) * 3, **most)
        for size in (48, 64)[: (params.k_max >= 48) + (params.k_max >= 64)]:
            yield self._noisy("passes", size, (4, 4, 4), first=1)
        yield self._noisy("largest K, 1 iteration", params.k_max, _NOISY[0], first=1, **_QUICK)
        for bit in (0, -1, -kernels.crc_length(params.crc or "24A")):
            yield self._noisy(f"bit {bit % small} breaks each CRC", small, (9,) * 3, bit, outer=2)
        yield from self._corners(small)
        for size in params.extra_sizes():
            yield self._noisy("noisy", size, _NOISY[0], **_QUICK)

    def settings(
        self, request: hwmodel.StimulusRequest, model: Callable[[hwmodel.Values], hwmodel.Values]
    ) -> Iterator[hwmodel.Stimulus]:
        """Give each change of settings, each usual count, and each size with several counts."""
        usual, held = usual_settings(self._params), held_settings(request)
        sizes, counts = usual["k"], [name for name in _QUICK if name in usual]
        choices = {name: (values[0], values[:2][-1]) for name, values in usual.items()}
        # With `first` low, a change of `iterations` alone would not show.
        choices |= {"first": (1, 0)} if "first" in usual else {}
        plan = changes(choices, held)
        plain = plan[0]
        rows = [{name: count} for name in counts for count in usual[name][1:]]
        # Each mode counts in its own states.
        rows += [
            {"known": known, "first": first, **dict.fromkeys(counts, count)}
            for known, first, count in itertools.product(usual["known"], (0, 1), (1, DEEP))
        ]
        rows += [{"k": sizes[-1], name: count} for name in counts for count in (DEEP, 9)]
        for number, k in enumerate(sizes):
            few, more = size_counts(k)[:2]
            rows.append({"k": k, "iterations": few, "inner": 2})
            rows.append({"k": k, "iterations": more, ("outer", "inner")[number % 2]: 3})
        allowed = (tuple({**plain, **row, **held}[name] for name in usual) for row in rows)
        plan += [dict(zip(usual, row, strict=True)) for row in dict.fromkeys(allowed)]
        outputs = [f"out.{'bit' if request.hard_outputs else 'llr'}_{p}" for p in "ij"]
        for cfg in plan:
            make = functools.partial(self._noise, cfg)
            stimulus = make(0)
            keys = counts_in_use(self._params, stimulus.inputs)
            keys = [key for key in keys if stimulus.inputs[key][0] > 1]
            yield telling_frame(make, model, keys, outputs) if cfg["k"] <= _SETTLING_K else stimulus

    def _noise(self, cfg: Settings, attempt: int) -> hwmodel.Stimulus:
        """No codeword is near, so no CRC stops a decoder."""
        formats, k = self._params.messages(cfg["k"], 1).code.formats, cfg["k"]
        chance = next(self._draws).uniform("noise", len(_SIGNALS) * (3 * k + 12))
        rows = (2 * chance.reshape(len(_SIGNALS), -1) - 1) / (2 << attempt % 3)
        label = ", ".join(f"{name} = {value}" for name, value in cfg.items() if name != "k")
        inputs = _inputs(self._params, _codes(rows, formats), **cfg)
        return hwmodel.Stimulus(f"K = {k}: noise, {label}", inputs)

    def _noisy(
        self,
        purpose: str,
        k: int,
        offsets_db: Sequence[float],
        wrong: int | None = None,
        **cfg: Any,
    ) -> hwmodel.Stimulus:
        params, draws = self._params, next(self._draws)
        messages = params.messages(k, cfg.get("iterations", params.iterations))
        code, sources = messages.code, params.iterative(messages, 1, 1).sources()
        words = {p: code.word(draws.bits(p, code.payload_bits)).copy() for p in "ij"}
        for word in words.values() if wrong is not None else ():
            word[:, wrong] ^= 1
        words["k"] = words["i"][:, sources["i"]] ^ words["j"][:, sources["j"]]
        buffer, values = code.formats["buffer"], {}
        for (p, word), offset_db in zip(words.items(), offsets_db, strict=True):
            signs = 1.0 - 2.0 * code.encode(word)[0]
            n0 = code.size / k / 10 ** ((waterfall_db(k) + offset_db) / 10)
            llr = (signs + draws.normal(f"noise {p}", code.size, n0 / 2)[0]) * (4 / n0)
            values[f"d{p}"] = codes = buffer.quantize(llr * code.gain)
            first = code.decode(Soft.of(codes, buffer), stop=False, coded=True).coded
            values[f"a{p}"] = codes if first is None else first.values[0]
            if cfg.get("known") == "ijk".index(p) + 1:
                # Only the sign of a known packet's codes counts, and 0 is a positive one.
                sizes = np.minimum(np.abs(codes), buffer.max_code)
                values[f"d{p}"] = np.where(signs < 0, -1 - sizes, sizes)
        return hwmodel.Stimulus(f"K = {k}: {purpose}", _inputs(params, values, **cfg))

    def _corners(self, k: int) -> Iterator[hwmodel.Stimulus]:
        formats, size = self._params.messages(k, 1).code.formats, 3 * k + 12
        chance = (
            next(self._draws).uniform("corner", len(_SIGNALS) * size).reshape(len(_SIGNALS), size)
        )
        # Each pattern runs from -1, the most negative code, to +1, the largest.
        patterns = {
            "zeros": 0 * chance,
            "full scale": 0 * chance + 1,
            "most negative code": 0 * chance - 1,
            "random extremes": np.sign(chance - 0.5),
            "random codes": 2 * chance - 1,
            "random codes of every size": (2 * chance - 1) ** 5,
        }
        for number, (label, rows) in enumerate(patterns.items()):
            values = _codes(rows, formats)
            for known in (0, 1 + number % 2):
                inputs = _inputs(self._params, values, known=known, first=number % 2)
                yield hwmodel.Stimulus(f"K = {k}: {label}, known = {known}", inputs)


def captured(
    traffic: Sequence[hwmodel.Record], params: NcHarqDecoderParams
) -> Iterator[hwmodel.Stimulus]:
    """Give a few joint decodes for each start and outcome, with what the link decided."""
    kinds: dict[tuple[int, ...], list[tuple[str, dict[str, NDArray[Any]]]]] = {}
    for label, row in rows_of(traffic, "joint decode"):
        kind = tuple(int(row.get(name, 0)) for name in ("known", "first", "ok_i", "ok_j"))
        kinds.setdefault(kind, []).append((label, row))
    for (known, first, *_), rows in sorted(kinds.items()):
        for label, row in spread(rows, _CAPTURED_OF_A_KIND):
            seen = {f"out.llr_{p}": row[f"llr_{p}"] for p in "ij" if f"llr_{p}" in row}
            seen |= {f"status.ok_{p}": np.array([row.get(f"ok_{p}", 0)]) for p in "ij"}
            inputs = _inputs(params, row, known=known, first=first)
            yield hwmodel.Stimulus(f"link traffic: packet {row['packet']} at {label}", inputs, seen)
