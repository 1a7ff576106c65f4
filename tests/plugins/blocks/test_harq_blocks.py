"""The models of the HARQ blocks, their stimuli from link traffic, and their sign-off."""

import dataclasses

import numpy as np
import pytest

import hwmodel
import plain_harq
from helpers import bits_of
from hwmodel.report import traffic
from hwmodel_plugins.blocks.nc_harq_decoder.block import NcHarqDecoder
from hwmodel_plugins.combiners.permutation import permutation

SMALL = {
    "code.tbs": 104,
    "code.g": 320,
    "code.iterations": 4,
    "sweep.snr_db": [0, 3, 4, 4.5, 5, 5.5, 6],
}
SMALL |= {"stop": {"frame_errors": 200, "max_frames": 20_000}, "signoff.floor_frames": 10_000}
SMALL |= {"signoff.parameters": {"harq-combiner": {"k_max": 128}}}


def block_for(name, experiment, changes):
    loaded = hwmodel.load_experiment(experiment, changes)
    link = loaded.build_link("fixed")
    params = hwmodel.plugin_class("block", name).params_for({**link.setup.parts, "link": link})
    return hwmodel.create("block", name, **params), loaded


@pytest.mark.parametrize("length", [1, 2, 40, 64, 65, 528, 6144])
def test_the_interleaver_is_that_of_its_page(length):
    assert sorted(permutation(length)) == list(range(length))
    assert permutation(length).tolist() == plain_harq.shuffle(length).tolist()


def test_the_combiner_undoes_the_reference_rate_matcher(records):
    block = hwmodel.create("block", "harq-combiner")
    for case in records("rate_match"):
        sent = bits_of(case["out"]).astype(int)
        cfg = {key: case[key] for key in ("k", "e", "rv")} | {
            "fillers": 0,
            "process": 3,
            "fresh": 1,
        }
        inputs = {f"cfg.{name}": np.array([value]) for name, value in cfg.items()}
        out = block.model(inputs | {"in.llr": 1 - 2 * sent, "in.scrambled": 0 * sent})
        found = np.stack([out[f"out.d{i}"] for i in range(3)], axis=1).ravel()
        coded = hwmodel.create("code", "lte-turbo", k=case["k"]).encode(bits_of(case["bits"]))
        assert ((found < 0) == coded)[found != 0].all()
        assert np.abs(found).sum() == len(sent)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("harq-combiner", {"code.tbs": 6201, "code.g": 15840, "code.n_symb": 11}),
        ("harq-combiner", {"combiner": {"name": "iterative-nc-ir", "option": "II"}}),
        ("harq-combiner", {"combiner.receiver": "literal", "code.formats.buffer": "s5/1"}),
        ("harq-combiner", {"code.ncb": 203}),
        ("harq-receiver", {"combiner": "ir"}),
        ("nc-harq-decoder", {"combiner": "nc-cc", "combiner.formats.message": "s6/1"}),
        ("nc-harq-decoder", {"combiner": {"name": "iterative-nc-ir", "option": "II", "inner": 2}}),
        ("nc-harq-decoder", {"combiner": {"name": "iterative-nc-cc", "option": "III"}}),
        ("nc-harq-decoder", {"code": {"name": "lte-turbo", "k": 128}, "link.sent_bits": 320}),
    ],
)
def test_a_block_gives_what_the_link_gave(name, changes):
    uplink = {"code.interleave": True, "code.n_symb": 10, "code.scrambling.rnti": 1}
    uplink |= {"code.scrambling.cell_id": 2, "channel": {"name": "rayleigh", "coherence": "frame"}}
    block, experiment = block_for(name, "nc-harq", SMALL | uplink | changes)
    stimuli = list(block.captured(traffic.capture(experiment)))
    assert len(stimuli) >= 8
    assert all(stimulus.seen for stimulus in stimuli)
    vectors = hwmodel.VectorSet.from_stimuli(block, stimuli)
    if name == "nc-harq-decoder":
        assert {int(frame["cfg.known"][0]) for frame in vectors.frames} == {0, 1, 2}
    key, values = next(iter(stimuli[0].seen.items()))
    with pytest.raises(ValueError, match="not what the link gave"):
        hwmodel.VectorSet.from_stimuli(
            block, [dataclasses.replace(stimuli[0], seen={key: values + 1})]
        )


@pytest.mark.parametrize("mode", ["recommended", "iterative"])
def test_the_decoder_s_own_stimuli_force_every_case(mode):
    vectors = hwmodel.VectorSet.generate(
        hwmodel.create("block", "nc-harq-decoder", k=256, mode=mode)
    )
    ends = {
        tuple(int(f[key][0]) for key in ("cfg.known", "status.ok_i", "status.ok_j"))
        for f in vectors.frames
    }
    assert ends == {
        (0, 0, 0),
        (0, 0, 1),
        (0, 1, 0),
        (0, 1, 1),
        (1, 0, 0),
        (1, 0, 1),
        (2, 0, 0),
        (2, 1, 0),
    }


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("nc-harq-decoder", {"combiner": "ir"}, "not model the combiner 'ir'"),
        ("nc-harq-decoder", {"combiner.receiver": "literal"}, "neither the literal"),
        ("nc-harq-decoder", {"code.tbs": 1001}, "no fillers"),
        ("nc-harq-decoder", {"code": "rsc"}, "not model the code 'rsc'"),
        ("turbo-decoder", {}, "'nc-ir'. Its blocks are .*'nc-harq-decoder'"),
        ("harq-combiner", {"code": "lte-turbo"}, "not model the code 'lte-turbo'"),
        ("harq-receiver", {}, "not model the combiner 'nc-ir'"),
    ],
)
def test_a_block_does_not_stand_for_what_it_does_not_model(name, changes, message):
    with pytest.raises(hwmodel.InputError, match=message):
        block_for(name, "nc-harq", changes)


def test_on_this_link_the_turbo_decoder_reads_the_soft_buffer_and_stops_on_the_crc():
    params = block_for("turbo-decoder", "nc-harq", {"combiner": "ir"})[0].params
    assert (params.formats.llr.format, params.early_stop, params.crc) == ("fxp-s8/2", "crc", "24A")


@pytest.mark.slow
@pytest.mark.usefixtures("verilator")
@pytest.mark.parametrize("name", ["nc-harq", "iterative-nc-harq"])
def test_the_sign_off_passes_on_the_link_s_traffic(name, tmp_path):
    outcome = hwmodel.signoff(name, overrides=SMALL, workers=1, out=tmp_path)
    assert [check.status for check in outcome.checks] == ["pass"] * 5
    assert "link.retransmissions = 1" in outcome.checks[0].detail
    assert {len(point["bler_after"]) for point in outcome.result.points} == {2}
    assert outcome.saturation["signals"].keys() >= {"llr", "buffer", "message", "extrinsic"}
    for block in ("harq-combiner", "nc-harq-decoder"):
        labels = hwmodel.VectorSet.load(tmp_path / block / "vectors").labels
        assert sum(label.startswith("link traffic") for label in labels) >= 8


@pytest.mark.slow
@pytest.mark.usefixtures("verilator")
def test_a_model_that_is_not_the_link_s_fails_and_no_traffic_is_inconclusive(monkeypatch):
    changes = SMALL | {"signoff.blocks": ["nc-harq-decoder"], "signoff.parameters": {}}
    quiet = hwmodel.signoff(
        "nc-harq", overrides=changes | {"signoff.link.retransmissions": 0}, workers=1
    )
    assert quiet.checks[1].status == "inconclusive"
    assert "never used it" in quiet.checks[1].detail

    true = NcHarqDecoder.params_for
    monkeypatch.setattr(NcHarqDecoder, "params_for", lambda parts: true(parts) | {"damping": 0.5})
    outcome = hwmodel.signoff("nc-harq", overrides=changes, workers=1)
    assert (outcome.verdict, outcome.checks[0].status) == ("fail", "pass")
    assert "not what the link gave" in outcome.checks[1].detail


def test_what_would_hide_a_loss_or_change_a_block_is_inconclusive():
    changes = SMALL | {"signoff.parameters": {}, "sweep.snr_db": 3, "stop.max_frames": 20}
    adaptive = {"link.adaptation": {"formats": [[16, 264, 2]], "table_packets": 16}}
    outcome = hwmodel.signoff(
        "nc-harq", overrides=changes | adaptive | {"signoff.blocks": []}, workers=1
    )
    assert "with link adaptation" in outcome.checks[0].detail
    changes |= {"code": {"name": "lte-turbo", "k": 40}, "signoff.link.buffer": "s9/2"}
    outcome = hwmodel.signoff(
        "nc-harq", overrides=changes | {"signoff.blocks": "box-plus"}, workers=1
    )
    assert "signoff.link changes its parameters" in outcome.checks[1].detail
    assert outcome.verdict == "inconclusive"
