"""The one pass from bits to LLRs gives the very bits of the three steps that it stands for."""

import numpy as np
import pytest

import hwmodel
from helpers import sample
from hwmodel import InputError, kernels
from hwmodel_plugins.links.phy_chain import PhyChain

CASES = [(1, True), (2, True), *((order, exact) for order in (4, 6, 8) for exact in (True, False))]


@pytest.mark.parametrize("frames", [3, 64])
@pytest.mark.parametrize(("order", "exact"), sample(CASES, 8))
def test_one_pass_equals_mapper_channel_and_demapper(order, exact, frames):
    draws = hwmodel.Draws(5, 1.5, (1 << 40) + np.arange(frames))
    bits = draws.bits("source", 37 * order)
    sent = kernels.modulate(bits, order)
    heard = hwmodel.create("channel", "awgn").transmit(sent, hwmodel.Transmission(0.3, draws))
    expected = kernels.demodulate(heard.samples, 0.7, order, exact=exact)
    assert kernels.through_awgn(bits, order, draws, 0.3, 0.7, exact).tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("shape", "order", "n0", "believed", "message"),
    [
        ((2, 6), 4, 1.0, None, "do not fill symbols"),
        ((2, 6), 3, 1.0, None, "bits_per_symbol must be"),
        ((3, 6), 2, 1.0, None, "the 2 frames of the draws"),
        ((2, 6), 2, np.nan, None, "n0 must be"),
        ((2, 6), 2, 1e21, None, "n0 must be"),
        ((2, 6), 2, 1.0, -1.0, "noise density"),
    ],
)
def test_bad_input_is_refused(shape, order, n0, believed, message):
    draws = hwmodel.Draws(1, 0.0, [0, 1])
    with pytest.raises(InputError, match=message):
        kernels.through_awgn(np.zeros(shape, np.uint8), order, draws, n0, believed)


@pytest.mark.parametrize("step", ["transmit", "modulate", "demodulate", "during"])
def test_a_link_calls_a_step_that_is_not_the_built_in_one(step, monkeypatch):
    modulator, channel = hwmodel.create("modulator", "qpsk"), hwmodel.create("channel", "awgn")
    chain, calls = PhyChain(modulator, channel, 9, noise_error_db=2.0), []
    use = hwmodel.Transmission(0.5, hwmodel.Draws(1, 0.0, range(3)))
    bits = use.draws.bits("source", 9)
    in_one_pass = chain.send(bits, use)
    owner = channel if step == "transmit" else modulator
    original = getattr(owner, step)
    monkeypatch.setattr(owner, step, lambda *given: calls.append(step) or original(*given))
    assert chain.send(bits, use).tobytes() == in_one_pass.tobytes()
    assert calls == [step]
