"""A third party's plugins, in plain NumPy, on the public interface alone."""

from typing import ClassVar

import numpy as np

import hwmodel


class Repetition(hwmodel.Code):
    """Sends each bit several times."""

    class Params(hwmodel.Params):
        k: int = 50
        copies: int = 3
        """How often each bit is sent."""

    parameters = Params

    def __init__(self, params, setup):
        super().__init__(params, setup)
        self.k, self.n = params.k, params.k * params.copies

    def encode(self, bits):
        return np.repeat(bits, self.params.copies, axis=-1)

    def decode(self, llr, *, prior=None, state=None, iterations=None):
        print("a plugin that talks")
        return hwmodel.Decoded(llr.reshape(len(llr), self.k, -1).sum(axis=-1))


class OnOff(hwmodel.Modulator):
    """On-off keying."""

    bits_per_symbol = 1

    def modulate(self, bits):
        return np.sqrt(2) * bits

    def demodulate(self, reception):
        on = np.sqrt(2) * (1 if reception.gain is None else reception.gain)
        return (abs(reception.samples - on) ** 2 - abs(reception.samples) ** 2) / reception.n0


class Attenuator(hwmodel.Channel):
    """Halves the power, and adds noise."""

    def transmit(self, symbols, transmission):
        noise = transmission.draws.complex_normal("noise", symbols.shape[1], transmission.n0)
        gain = np.full(symbols.shape, np.sqrt(0.5))
        return hwmodel.Reception(gain * symbols + noise, transmission.n0, gain)


class Sum(hwmodel.Combiner):
    """Adds LLRs."""

    def merge(self, llrs):
        return sum(llrs)


class Echo(hwmodel.Relay):
    """Sends the same symbols again."""

    def forward(self, symbols):
        return symbols


class TwoPaths(hwmodel.Link):
    """The source and a relay each send a frame once."""

    uses = ("code", "modulator", "channel", "combiner", "relay")
    sweeps: ClassVar = {"snr_db": "Es/N0 of each path in dB"}

    def __init__(self, params, setup):
        super().__init__(params, setup)
        self.bits_per_frame = setup.parts["code"].k

    def simulate(self, batch):
        code, modulator, channel, combiner, relay = (self.setup.parts[kind] for kind in self.uses)
        bits = batch.draws.bits("source", code.k)
        symbols = modulator.modulate(code.encode(bits))
        llrs = []
        for path, sent in (("direct", symbols), ("relayed", relay.forward(symbols))):
            use = hwmodel.Transmission(10 ** (-batch.value / 10), batch.draws.within(path))
            llrs.append(modulator.demodulate(channel.transmit(sent, use)))
        errors = (code.decode(combiner.merge(llrs)).bits != bits).sum(axis=1)
        return hwmodel.Outcome(errors, counts={"slots": np.full(len(bits), 2)})

    def summarise(self, key, value, frames, counts):
        return {"slots": counts["slots"] / frames, "remark": "=1+1"}
