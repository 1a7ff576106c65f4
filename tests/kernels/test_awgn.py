"""The one pass from bits to LLRs gives the very bits of the three steps that it stands for."""

import numpy as np
import pytest

import hwmodel
from helpers import sample
from hwmodel import Format, InputError, kernels
from hwmodel_plugins.links.phy_chain import PhyChain

CASES = [(1, True), (2, True), *((order, exact) for order in (4, 6, 8) for exact in (True, False))]


@pytest.mark.parametrize("frames", [3, 83])
@pytest.mark.parametrize(("order", "exact"), sample(CASES, 8))
def test_one_pass_equals_mapper_channel_and_demapper(order, exact, frames):
    draws = hwmodel.Draws(5, 1.5, (1 << 40) + np.arange(frames))
    bits = draws.bits("source", 37 * order)
    sent = kernels.modulate(bits, order)
    heard = hwmodel.create("channel", "awgn").transmit(sent, hwmodel.Transmission(0.3, draws))
    expected = kernels.demodulate(heard.samples, 0.7, order, exact=exact)
    assert (
        kernels.NoisyBits(bits, order, draws, 0.3, 0.7, exact).llr().tobytes() == expected.tobytes()
    )


@pytest.mark.parametrize("order", sample([1, 2, 4, 6, 8], 5))
def test_llrs_keep_their_limit_however_small_the_noise_is_believed_to_be(order):
    draws = hwmodel.Draws(5, 1.5, range(3))
    bits, channel = draws.bits("source", 300 * order), hwmodel.create("channel", "awgn")
    heard = channel.transmit(kernels.modulate(bits, order), hwmodel.Transmission(2e4, draws))
    # The first is just too large for the limit to be applied.
    for believed in (1.02e-26, 1e-28, 0.0):
        llr = kernels.NoisyBits(bits, order, draws, 2e4, believed).llr()
        assert llr.tobytes() == kernels.demodulate(heard.samples, believed, order).tobytes()
    assert np.abs(llr).max() == np.float32(kernels.LLR_LIMIT)


FORMATS = {
    "float": (),
    "usual": (Format(5, 2, overflow="symmetric"), Format(6, 2)),
    "gain": (Format(6, 2), Format(12, 2), 0.3),
    "shifted": (Format(7, 3), Format(5, 1, rounding="half-even")),
    "wrapping": (Format(6, 2), Format(5, 2, overflow="wrap")),
    "floor": (Format(5, 2, rounding="floor"), Format(6, 2)),
}
ADDING = [(name, 4, False) for name in FORMATS] + [("usual", 1, True), ("float", 6, True)]


@pytest.mark.parametrize(("formats", "order", "scrambled"), [ADDING[1], *sample(ADDING, 3)])
def test_noisy_bits_add_up_as_their_llrs_do(formats, order, scrambled):
    generator, accumulator = np.random.default_rng(1), kernels.Accumulator(*FORMATS[formats])
    draws, n, size = hwmodel.Draws(2, 0.5, range(83)), 37 * order, 17
    noisy = kernels.NoisyBits(draws.bits("source", n), order, draws, 0.3, 0.5)
    flips = draws.bits("flips", n) if scrambled else None
    ring = kernels.Route(size, np.resize(generator.permutation(size), n))
    # The last two would be added in the wrong order as they are found.
    close = kernels.Route(size, np.arange(n) // 3 % size)
    for route in (ring, close, ring.permuted(generator.permutation(n))):
        word, results = (*FORMATS[formats], None, None)[1], []
        for llr in (noisy, noisy.llr()):
            soft = kernels.Soft.of(np.arange(150 * size).reshape(150, size) % 11 - 5, word)
            tallies = accumulator.add(soft, llr, route, flips=flips, first=64)
            results.append(
                (soft.panel.tobytes(), {k: np.array(t).tolist() for k, t in tallies.items()})
            )
        assert results[0] == results[1]
    assert (ring.spacing, close.spacing) == (size, 1)


@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_harq_counts_the_same_whether_llrs_are_stored_or_not(arithmetic, monkeypatch):
    changes = {"arithmetic": arithmetic, "combiner.name": "ir", "sweep.snr_db": 2.8}
    changes |= {"stop.max_frames": 100, "link.noise_error_db": 1.0}
    counts, poured, pour = [], [], kernels.NoisyBits.pour

    def spy(self, sink, target):
        poured[-1] |= not isinstance(target, np.ndarray)
        pour(self, sink, target)

    monkeypatch.setattr(kernels.NoisyBits, "pour", spy)
    for defers in (PhyChain.defers, lambda *_: False):
        monkeypatch.setattr(PhyChain, "defers", defers)
        poured.append(False)
        counts.append(hwmodel.run("nc-harq", overrides=changes, workers=1).points[0]["counts"])
    assert poured == [True, False]
    assert counts[0] == counts[1]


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
        kernels.NoisyBits(np.zeros(shape, np.uint8), order, draws, n0, believed).llr()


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
