"""The PUSCH blocks, against the reference subframes, the link and their RTL."""

import functools

import numpy as np
import pytest

import hwmodel
import pusch_cases
from helpers import (
    PUSCH_STAGES,
    SMALL_BLOCKS,
    assert_lint_clean,
    assert_rtl_passes,
    bits_of,
    planted,
    sample,
)
from hwmodel import InputError, VectorSet
from hwmodel.hw.vectors.sets import ModelError
from hwmodel.report.traffic import capture
from pusch_cases import UNUSUAL, block_params, samples_of

pytestmark = pytest.mark.filterwarnings(
    "ignore::hwmodel.SaturationWarning", "ignore:The recording fills"
)

CONFIGURATIONS = {
    "usual": {},
    "narrow": {"antennas": 1, "allocations": [2], **UNUSUAL["narrow"]},
    "wide": {"antennas": 3, "n_rb": 15, "n_prb": 9, "allocations": [], **UNUSUAL["wide"]},
}
SMALL = {"code.tbs": 104, "code.n_prb": 1, "code.qm": 2, "modulator.n_prb": 1, "modulator.qm": 2}
SMALL |= {"link.episode": 4, "sweep.snr_db": [-4, 3]}


@functools.cache
def vectors_of(stage, name):
    return VectorSet.generate(
        hwmodel.create("block", f"pusch-{stage}", **CONFIGURATIONS[name]), frames=3
    )


def of_link(name, **changes):
    experiment = hwmodel.load_experiment("lte-pusch", SMALL | changes)
    link = experiment.build_link("fixed")
    params = hwmodel.plugin_class("block", name).params_for({**link.setup.parts, "link": link})
    return experiment, params


@pytest.mark.parametrize(
    ("stage", "name"), sample([*((s, "narrow") for s in PUSCH_STAGES), ("equaliser", "wide")], 7)
)
def test_a_stage_s_rtl_equals_the_model_with_unusual_parameters(stage, name, verilator):
    assert_rtl_passes(vectors_of(stage, name), verilator)


@pytest.mark.slow
def test_the_estimator_s_sums_hold_four_antennas_on_the_widest_carrier(verilator):
    sizes = {"antennas": 4, "n_rb": 100, "n_prb": 96, "rb_start": 3, "allocations": []}
    block = hwmodel.create("block", "pusch-estimator", **sizes)
    stimuli = block.stimuli(hwmodel.StimulusRequest(frames=0))
    vectors = VectorSet.from_stimuli(block, stimuli)
    assert hwmodel.cosim(vectors, bench="plain").verdict == "pass"


@pytest.mark.slow
def test_the_receiver_s_rtl_passes_unusual_parameters_on_to_its_parts(verilator):
    params = UNUSUAL["narrow"] | {"antennas": 3, "n_prb": 3, "rb_start": 2, "allocations": []}
    params |= {"k_max": 136, "engines": 2, "window": 24, "scaling": 0.625, "crc": "24B"}
    params["formats"] = params["formats"] | {"llr": "s5/1", "buffer": "s7/1"}
    vectors = VectorSet.generate(hwmodel.create("block", "pusch-receiver", **params), frames=2)
    assert hwmodel.cosim(vectors, bench="plain").verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("n_rb", [6, 25])
def test_the_rtl_decodes_the_reference_subframes(reference, verilator, n_rb):
    """One design takes every allocation and modulation at run time."""
    records = [r for r in pusch_cases.read(reference, "subframes") if r["n_rb"] == n_rb]
    stimuli = []
    for record in records:
        block = hwmodel.create("block", "pusch-receiver", **block_params(record))
        (frame,) = hwmodel.vectors_from_iq(block, samples_of(record)).frames
        assert (
            frame["status.ok"].tolist()
            == frame["block.ok"].tolist()
            == [pusch_cases.is_decodable(record)]
        )
        assert not frame["status.ok"][0] or np.array_equal(
            frame["out.bit"][:-24], bits_of(record["bits"])
        )
        stimuli.append(hwmodel.Stimulus("reference", frame))
    block = hwmodel.create("block", "pusch-receiver", n_rb=n_rb, allocations=[], n_prb=1)
    own = [s for s in block.stimuli(hwmodel.StimulusRequest(frames=0)) if "code blocks" in s.label]
    assert_rtl_passes(VectorSet.from_stimuli(block, stimuli + own), verilator)


@pytest.mark.parametrize("n_rb", sample([75, 100], 2))
def test_the_rtl_is_clean_on_every_carrier(n_rb, verilator):
    block = hwmodel.create("block", "pusch-receiver", n_rb=n_rb, antennas=4)
    assert_lint_clean(block.reference_rtl(), verilator)


@pytest.mark.slow
def test_the_stimuli_catch_one_wrong_entry_of_a_table(tmp_path, verilator):
    vectors, entry = vectors_of("estimator", "usual"), "5'd17:   digits = 108'o"
    rtl = vectors.block.reference_rtl()
    wrong = planted(rtl, tmp_path, "short_sequences.sv", f"{entry}5", f"{entry}1")
    assert hwmodel.cosim(vectors, wrong, bench="plain").fault == "mismatch"


def test_a_segmented_block_passes_only_as_a_whole():
    params = {"n_rb": 25, "qm": 4, "tbs": 10680, "crc": "24B", "rnti": 7, "subframe": 2}
    block = hwmodel.create("block", "pusch-receiver", **params)
    sizes = {"tbs": 10680, "n_prb": 25, "qm": 4, "scrambling": {"rnti": 7, "cell_id": 1}}
    code = hwmodel.create("code", "lte-transport", interleave=True, **sizes)
    tx = hwmodel.create("modulator", "lte-pusch", n_rb=25, qm=4)
    payloads = np.random.default_rng(1).integers(0, 2, (2, 10680))
    coded = code.encode(payloads, subframe=2).reshape(2, 12, 2, -1)
    # Each code block of the mixture is sound, but they belong to different payloads.
    mixed = np.stack([coded[0, :, 0], coded[1, :, 1]], axis=1)
    for bits, whole in ((coded[0], 1), (mixed, 0)):
        (frame,) = hwmodel.vectors_from_iq(block, tx.waveform(tx.modulate(bits.ravel(), 2))).frames
        assert (frame["block.ok"].tolist(), frame["status.ok"].tolist()) == ([1, 1], [whole])


@pytest.mark.parametrize("name", ["pusch-receiver", "pusch-descrambler"])
def test_the_model_gives_what_the_link_computed_and_another_does_not(name):
    experiment, params = of_link(name)
    traffic, block = capture(experiment), hwmodel.create("block", name, **params)
    stimuli = list(block.captured(traffic))
    assert all(stimulus.seen for stimulus in stimuli)
    frames = VectorSet.from_stimuli(block, stimuli).frames
    assert name != "pusch-receiver" or max(len(frame["status.ok"]) for frame in frames) > 1
    other = hwmodel.create("block", name, **params | {"smoothing": 5})
    with pytest.raises(ModelError):
        VectorSet.from_stimuli(other, other.captured(traffic))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"code.interleave": False}, "code.interleave"),
        ({"modulator.cell_id": 2}, "the modulator's cell_id"),
        ({"code.llr_gain": 0.5}, "llr_gain"),
        ({"modulator.float_stages": ["fft"]}, "float_stages"),
        ({"combiner.name": "nc-ir"}, "combiner 'nc-ir'"),
    ],
)
def test_a_link_that_the_receiver_does_not_model_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        of_link("pusch-receiver", **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"grant.n_prb": [7]}, "n_prb = 7"),
        ({"grant.rb_start": [6]}, "beyond the carrier"),
        ({"grant.qm": [3]}, "qm = 3"),
        ({"grant.subframe": [10]}, "subframe = 10"),
        ({"grant.qm": [4]}, "cfg.e beats"),
        ({"cfg.ends": [0]}, "cfg.ends"),
    ],
)
def test_an_illegal_frame_is_refused(changes, message):
    block = hwmodel.create("block", "pusch-receiver", **SMALL_BLOCKS["pusch-receiver"])
    inputs = next(block.stimuli(hwmodel.StimulusRequest())).inputs | changes
    with pytest.raises(InputError, match=message):
        VectorSet.from_stimuli(block, [hwmodel.Stimulus("", inputs)])


def test_the_stimuli_keep_a_design_s_constants():
    block = hwmodel.create("block", "pusch-fft")
    frames = list(block.stimuli(hwmodel.StimulusRequest(constants={"cfg.n_prb": 4})))
    assert {int(frame.inputs["cfg.n_prb"][0]) for frame in frames} == {4}
