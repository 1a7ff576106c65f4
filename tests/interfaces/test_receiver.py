"""A receiver of stages quantises and reports the signals between them."""

import numpy as np
import pytest

import hwmodel
from helpers import experiment
from hwmodel import Format, FormatSpec, InputError, Receiver, Stage


class Formats(hwmodel.Params):
    samples: FormatSpec = FormatSpec(format="s6/3")
    gain: FormatSpec = FormatSpec(format="s4/2")
    matched: FormatSpec = FormatSpec(format="s4/1", rounding="floor")


class Owner(hwmodel.Plugin):
    kind = "modulator"


def receiver(*stages, arithmetic="fixed"):
    return Receiver(Owner(Formats(), hwmodel.Setup("", arithmetic)), ("samples", "gain"), stages)


MATCH = Stage(lambda samples, gain: (gain.conj() * samples,), ("samples", "gain"), ("matched",))


@pytest.mark.parametrize(
    ("arithmetic", "expected"), [("fixed", [1.5j, 3.5]), ("float", [0.286 + 1.872j, 180])]
)
def test_one_stage_serves_both_arithmetics(arithmetic, expected):
    inputs = {"samples": np.array([1.3 + 1.3j, 100]), "gain": np.array([0.83 - 0.61j, 1.8])}
    never = Stage(lambda matched: pytest.fail("nothing needs it"), ("matched",), ("other",))
    matched = receiver(MATCH, never, arithmetic=arithmetic).run("matched", **inputs)
    # In fixed point, (0.75 + 0.5j) (1.25 + 1.25j) = 0.3125 + 1.5625j, and 1.75 * 3.875 saturates.
    assert np.asarray(matched) == pytest.approx(expected)


def test_stages_that_do_not_join_are_refused():
    with pytest.raises(InputError, match="no earlier stage gives the signal 'matched'"):
        receiver(Stage(tuple, ("matched",), ("llr",)), MATCH)
    with pytest.raises(InputError, match="two stages give the signal 'matched'"):
        receiver(MATCH, MATCH)


def test_sc_fdma_quantises_its_samples_and_gains_and_nothing_else():
    generator, word = np.random.default_rng(1), Format.parse("s5/2")
    samples, gain = (generator.normal(size=(2, 2, 144, 2)) @ [1, 1j] for _ in range(2))
    formats = {"samples": word, "gain": word}
    fixed = hwmodel.create("modulator", "sc-fdma", arithmetic="fixed", formats=formats)
    plain = hwmodel.create("modulator", "sc-fdma", formats=formats)
    rounded = [np.round(4 * values) / 4 for values in (samples, gain)]
    assert max(np.abs(values.view(float)).max() for values in rounded) < 4
    llr = fixed.demodulate(hwmodel.Reception(samples, 0.3, gain))
    assert np.array_equal(llr, plain.demodulate(hwmodel.Reception(rounded[0], 0.3, rounded[1])))
    assert not np.array_equal(llr, plain.demodulate(hwmodel.Reception(samples, 0.3, gain)))


def test_ranges_sees_a_signal_between_stages_saturate():
    modulator = {"name": "sc-fdma", "qm": 2, "formats": {"symbols": "s4/4"}}
    given = experiment(code={"name": "uncoded", "k": 288}, modulator=modulator)
    rows = hwmodel.ranges(given | {"sweep": {"ebn0_db": [30.0]}}, frames=8).to_dict()["signals"]
    (row,) = (row for row in rows if row["signal"] == "modulator.symbols")
    # Both parts of a QPSK symbol are 0.707 in size, and the format ends at 0.5.
    assert row["saturated"] == 8 * 288
