"""What HARQ adds to a code that lacks it: a CRC, rate matching and the soft buffer's format."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, FormatSpec, kernels
from hwmodel_plugins.codes.formats import resolve

_GOLDEN = 0x9E3779B9


def is_built_in(code: hwmodel.Code) -> bool:
    """Tell a code of this package from a subclass of one, which may work in its own way."""
    return type(code).__module__.partition(".")[0] == __name__.partition(".")[0]


def choose_crc(code: hwmodel.Code, code_crc: str | None, request: hwmodel.MotherRequest) -> str:
    """Return the name of the CRC that ends a code's `k` bits."""
    if code_crc and request.crc not in (None, code_crc):
        raise hwmodel.InputError(
            f"link.crc contradicts the code's own CRC {code_crc}. Leave it out."
        )
    name = code_crc or request.crc or "24A"
    if code.k <= kernels.crc_length(name):
        raise hwmodel.InputError(
            f"the code's k = {code.k} bits leave no payload beside the CRC {name}. "
            "Raise k, or choose a shorter link.crc."
        )
    return name


def with_crc(payload: NDArray[np.uint8], name: str) -> NDArray[np.uint8]:
    """Return `(packets, bits)` payloads, each followed by its CRC."""
    return np.vstack([payload.T, kernels.crc(payload, name).T]).T


def passes(words: NDArray[np.uint8], name: str) -> NDArray[np.bool_]:
    """Tell which words end in their CRC."""
    length = kernels.crc_length(name)
    return np.asarray((kernels.crc(words[:, :-length], name) == words[:, -length:]).all(axis=1))


def check_sent_bits(code: hwmodel.MotherCode, versions: Sequence[int], sender: str) -> None:
    """Refuse redundancy versions that together hold fewer bits than the word, at any SNR."""
    sent = np.count_nonzero(np.bincount(np.concatenate([code.route(rv).places for rv in versions])))
    if sent < code.word_bits:
        mend = (
            "" if versions[1:] else ", or choose incremental redundancy, such as the combiner 'ir'"
        )
        raise hwmodel.InputError(
            f"code '{code.name}' has {code.payload_bits} payload bits, {code.word_bits} with their "
            f"CRC, but {sender} only ever sends {sent} different coded bits, so no packet could "
            f"be decoded. Send more bits{mend}."
        )


def decided(out: hwmodel.Decoded, frames: int) -> kernels.Soft:
    """Return a decoder's first soft outputs, each with the sign of the decoder's own decision."""
    soft = out.soft[:frames]
    if out.hard is not None:
        least = soft.dtype.type(1 if out.format else 1e-30)
        # Arithmetic is many times as fast as np.where on a mask with no pattern.
        hard = out.hard[:frames].astype(soft.dtype)
        signs = 1 - 2 * hard
        soft = signs * np.maximum(signs * soft, hard * least)
    # A decoder that gives only decisions may have a narrower word than soft values can.
    word = out.format and dataclasses.replace(out.format, bits=max(out.format.bits, 3))
    return kernels.Soft.of(soft, word)


def buffer_format(llr: Format, given: FormatSpec | None) -> Format:
    """Return the soft buffer's format: by default, 2 more integer bits than `llr`."""
    default = Format(min(llr.bits + 2, kernels.MAX_BITS), llr.fraction, overflow="symmetric")
    return resolve(given or FormatSpec(), "buffer", default)


@dataclasses.dataclass(frozen=True, eq=False)
class Ring:
    """A circular buffer for any code: its information bits, then the others in a spread order.

    Version rv starts rv quarters of the way round. A whole codeword is sent in its own order.

    >>> Ring(8, np.array([0, 2, 4, 6]), sent_bits=6)(0).sent.tolist()
    [0, 2, 4, 6, 1, 5]
    """

    size: int
    information: NDArray[np.int64]
    sent_bits: int | None

    def __call__(self, rv: int) -> kernels.Route:
        """Return the route of a redundancy version."""
        if self.sent_bits in (None, self.size):
            return kernels.Route(self.size, np.arange(self.size))
        systematic = self.information[self.information >= 0]
        others = np.setdiff1d(np.arange(self.size), systematic)
        # In the order of the golden ratio's multiples, every stretch is spread evenly.
        ring = np.r_[systematic, others[np.argsort(np.arange(len(others)) * _GOLDEN % 2**32)]]
        places = np.resize(np.roll(ring, -(rv * self.size // 4)), self.sent_bits or 0)
        return kernels.Route(self.size, places)
