"""One transmitter, one receiver, one try."""

import math
from collections.abc import Hashable, Mapping
from typing import Any, ClassVar

from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.codes.framing import is_built_in
from hwmodel_plugins.links.phy_chain import NoiseError, PhyChain

# Fewer coded bits in a batch spend their time in Python, and more leave the processor's cache.
_BATCH_BITS = 5 << 17


class PointToPointParams(hwmodel.Params):
    """The parameters of `point-to-point`."""

    noise_error_db: NoiseError = 0.0


class PointToPoint(hwmodel.Link):
    """Source, encoder, modulator, channel, demodulator, decoder.

    Random bits fill the last symbol if the codeword does not, and their energy counts.
    """

    parameters: ClassVar[type[hwmodel.Params]] = PointToPointParams
    sweeps: ClassVar[Mapping[str, str]] = {
        "ebn0_db": "Eb/N0 in dB: mean received energy per information bit over the one-sided "
        "noise density, at the true rate, tail bits included",
        "esn0_db": "Es/N0 in dB: mean received energy per symbol over the one-sided noise density",
    }
    uses_prior = False

    def __init__(self, params: hwmodel.Params, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.code: hwmodel.Code = setup.parts["code"]
        self.modulator: hwmodel.Modulator = setup.parts["modulator"]
        self.channel: hwmodel.Channel = setup.parts["channel"]
        self.code.check_sending(self.modulator, alone=True)
        self.bits_per_frame = self.code.k
        # Bits that share a modulation symbol are not independent, and such a code can use that.
        joint = all("symbol-llr" in part.capabilities for part in (self.code, self.modulator))
        self._joint = joint and self.code.symbol_bits == self.modulator.bits_per_symbol > 1
        self.code.require_entry("decode_symbols" if self._joint else "decode", "this link")
        width = self.code.symbol_bits if self._joint else None
        # A subclass may have a parameter model of its own.
        error_db = getattr(params, "noise_error_db", 0.0)
        self._chain = PhyChain(self.modulator, self.channel, self.code.n, width, 0, error_db)
        self._rate_db = 10 * math.log10(self.code.k / self._chain.energy)
        vector = hwmodel.lanes.Lanes.of("float32").count
        frames = min(_BATCH_BITS // self.code.n, 4096)
        # The kernel of an AWGN link is fastest on four vectors at once.
        vectors = 4 if frames >= 2 * vector and self._chain.defers(1.0) else 1
        unit = math.lcm(self.code.batch_frames, vectors * vector)
        self.batch_frames = unit * max(frames // unit, 1)

    def definition(self, key: str) -> str:
        """Add the channel's own, if it has one."""
        of_channel = self.channel.snr_definition
        return self.sweeps[key] + f". Here Es/N0 is the {of_channel}" * bool(of_channel)

    def sharing_key(self) -> Hashable | None:
        """Links that differ only in their decoders have the same bits and LLRs.

        A built-in code leaves its input alone. It is also linear, so a few words tell its encoder.
        """
        code = self.code
        if not is_built_in(code) or type(self) is not PointToPoint:
            return None
        bits = code.message(hwmodel.Draws(0, 0.0, range(64)).bits("source", code.k))
        words = hash(bits.tobytes("F")), hash(code.encode(bits).tobytes("F"))
        plugins = self, self.modulator, self.channel
        return words, self._joint, *((type(p), p.params.model_dump_json()) for p in plugins)

    def simulate(self, batch: hwmodel.Batch) -> hwmodel.Outcome:
        """Send each frame once."""
        code, shared = self.code, {} if batch.shared is None else batch.shared
        if "received" not in shared:
            shared["received"] = self._received(batch)
        bits, llr = shared["received"]
        decoded = code.decode_symbols(llr, symbol_output=False) if self._joint else code.decode(llr)
        counts = {} if decoded.iterations is None else {"iterations": decoded.iterations}
        errors = kernels.count_errors(bits, decoded.bits)
        return hwmodel.Outcome(errors, counts=counts, tallies=decoded.tallies)

    def summarise(
        self, key: str, value: float, frames: int, counts: Mapping[str, int]
    ) -> dict[str, Any]:
        """Give both SNRs, and the mean number of iterations."""
        esn0_db = self._esn0_db(key, value)
        means = {f"mean_{name}": total / frames for name, total in counts.items()}
        return {"ebn0_db": esn0_db - self._rate_db, "esn0_db": esn0_db, **means}

    def _received(self, batch: hwmodel.Batch) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the information bits, and the LLRs of their codewords."""
        code, draws = self.code, batch.draws
        bits = code.message(draws.bits("source", code.k))
        n0 = 10 ** (-self._esn0_db(batch.key, batch.value) / 10)
        return bits, self._chain.send(code.encode(bits), hwmodel.Transmission(n0, draws))

    def _esn0_db(self, key: str, value: float) -> float:
        return value + self._rate_db if key == "ebn0_db" else value
