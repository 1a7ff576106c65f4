"""Stimuli of the block `nb-ldpc-relay`: packets with their CRC, as the relay hears them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel_plugins.blocks.frames import numbered_draws
from hwmodel_plugins.blocks.nb_ldpc_buffer.block import NbLdpcBuffer
from hwmodel_plugins.blocks.nb_ldpc_buffer.stimuli import Slot, inputs_of
from hwmodel_plugins.blocks.settings import held_settings
from hwmodel_plugins.codes.framing import with_crc

_SNRS_DB = (0.0, -2.0, 3.0, -4.0)
"""Es/N0 for a bit, at which packets need from one version to all of them twice."""


def packets(
    buffer: NbLdpcBuffer, crc: str, request: hwmodel.StimulusRequest
) -> Iterator[tuple[str, dict[str, NDArray[Any]]]]:
    """Give labels and the buffer's inputs: noisy packets, then sure ones that are near a fault."""
    code, held, all_draws = buffer.code, held_settings(request), numbered_draws(request.seed, 1)
    top, versions = code.input_formats["llr"].max_code, range(len(buffer.versions))

    def signs_of(word: NDArray[np.uint8]) -> NDArray[Any]:
        return np.asarray(1.0 - 2.0 * code.structure.encode(word)[0])

    def sound_word() -> NDArray[np.uint8]:
        payload = next(all_draws).bits("source", code.k - hwmodel.kernels.crc_length(crc))
        return with_crc(payload, crc)

    def heard(costs: Iterable[NDArray[Any]], process: int = 0) -> dict[str, NDArray[Any]]:
        """Take each version in turn from costs of every column."""
        slots = []
        for turn, of_all in enumerate(costs):
            row = turn % len(versions), process % buffer.params.processes, int(turn == 0)
            rv, own, fresh = map(held.get, Slot._fields, row)
            slots.append(Slot(rv, own, fresh, of_all[buffer.versions[rv]]))
        return inputs_of(slots)

    for number in range(request.frames):
        signs, snr_db = signs_of(sound_word()), _SNRS_DB[number % len(_SNRS_DB)]
        n0 = 10 ** (-snr_db / 10)
        noises = (next(all_draws).normal("noise", len(signs), n0 / 2)[0] for _ in [*versions] * 2)
        noisy = (code.decoder.input_codes((signs + noise) * (4 / n0)) for noise in noises)
        yield f"a packet at Es/N0 = {snr_db:g} dB a bit", heard(noisy, number)
    word = sound_word()
    spoilt = word ^ (np.arange(code.k) == code.k - 1).astype(np.uint8)
    for label, bits in (("a sound word", word), ("its last bit is wrong", spoilt)):
        yield f"full scale, {label}", heard([code.decoder.input_codes(1e9 * signs_of(bits))] * 2)
    shape = code.matrix.n, code.matrix.q
    yield "nothing is heard", heard([np.zeros(shape, int)] * 2)
    yield "the zero word, for sure", heard([top * (np.indices(shape)[1] > 0)] * 2)
    # The checks cannot settle these bits while no parity is known.
    for count in (7, 8, code.k):
        llr = np.full((code.matrix.n, code.symbol_bits), 1e9)
        doubtful = next(all_draws).uniform("doubts", code.k)[0].argsort() < count
        llr[code.information] *= ~doubtful.reshape(-1, code.symbol_bits)
        yield (
            f"the zero word, with {count} bits unknown",
            heard([code.decoder.input_codes(llr.ravel())]),
        )
