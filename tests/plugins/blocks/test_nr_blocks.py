"""The models of the NR blocks, against plain references, known answers and a link's traffic."""

import dataclasses
import json
import re

import numpy as np
import pytest

import hwmodel
import plain_qc
from helpers import ROOT, bits_of, experiment
from hwmodel.report import traffic
from hwmodel_plugins.blocks.nr_codes import cfg_inputs

DECODER, ENCODER, RECOVERY = "nr-ldpc-decoder", "nr-ldpc-encoder", "nr-rate-recovery"
TRANSPORT = {"name": "nr-transport", "tbs": 200, "rate_x1024": 600, "g": 360, "qm": 4}
HARQ = {"link": {"name": "harq"}, "combiner": {"name": "ir"}, "sweep": {"snr_db": [-3, 0, 3]}}


def block(name, **params):
    return hwmodel.create("block", name, **params)


def records(reference, name):
    return map(json.loads, (reference / "nr" / f"{name}.jsonl").read_text().splitlines())


def standard_rows(bg):
    return np.loadtxt(ROOT / f"plugins/hwmodel_plugins/nr/base_graph_{bg}.txt", int)


def block_for(name, **tables):
    loaded = hwmodel.load_experiment(experiment(**tables))
    link = loaded.build_link("fixed")
    params = hwmodel.plugin_class("block", name).params_for({**link.setup.parts, "link": link})
    return block(name, **params), loaded


def test_the_rom_holds_both_graphs_and_gives_each_entry_of_a_row_its_own_slot():
    text = (ROOT / "rtl_ref/nr_common/nr_graph_rom.sv").read_text()
    lines = re.findall(r"words\[(\d+)\] = \{(.*)\};", text)
    assert [int(index) for index, _ in lines] == list(range(316 + 197))
    words = np.array([re.findall(r"'[bd](\d+)", fields) for _, fields in lines], int)
    for bg, graph in enumerate(np.split(words, [316]), 1):
        rows = graph[:, 0].cumsum() - graph[:, 0]
        assert sorted(np.c_[rows, graph[:, 2:]].tolist()) == standard_rows(bg).tolist()
        for row in np.unique(rows):
            assert sorted(graph[rows == row, 1]) == list(range((rows == row).sum()))


def test_the_decoder_s_probe_and_status_are_those_of_the_plain_reference():
    decoder = block(DECODER, z_max=3, bg=2, layers=6, f=4, early_stop="syndrome")
    shifts = np.full((6, 16), -1)
    for row, column, *values in (entry for entry in standard_rows(2) if entry[0] < 6):
        shifts[row, column] = values[1] % 3
    checks, signals = plain_qc.checks_of(shifts, 3), decoder.params.formats.resolve(False)
    words = signals.llr, signals.message, signals.posterior
    rules = plain_qc.FixedRules(*words, lambda size: 0.75 * size, 0, False)
    ends = set()
    for stimulus in list(decoder.stimuli(hwmodel.StimulusRequest(frames=12)))[:12]:
        start, history = np.r_[[0] * 6, stimulus.inputs["in.llr"]], []
        start[26:30] = 127

        def stops(posterior, history=history):
            history.extend(posterior)
            return plain_qc.is_valid(checks, posterior, range(26))

        final, ran = plain_qc.decode(checks, start, rules, 8, stops=stops)
        out = decoder.model(stimulus.inputs)
        assert out["probe.posterior"].tolist() == history
        assert out["out.llr"].tolist() == final[:26].tolist()
        assert (out["status.iterations"][0], out["status.ok"][0]) == (ran, stops(final))
        ends.add(ran)
    assert len(ends) > 2


@pytest.mark.parametrize("stop", ["syndrome", "crc"])
def test_erased_input_runs_every_iteration_and_is_not_decoded(stop):
    decoder = block(DECODER, z_max=8, early_stop=stop, crc="16", f=5)
    given = cfg_inputs(decoder.params.usual())
    for code, status in ((0, [8, 0, 0]), (9, [1, 1, 1])):
        out = decoder.model(given | {"in.llr": np.full(66 * 8, code)})
        assert [out[f"status.{name}"][0] for name in ("iterations", "ok", "crc_ok")] == status


def test_the_encoder_gives_the_reference_codewords(reference):
    encoder = block(ENCODER)
    for record in records(reference, "ldpc_encode"):
        cfg = {"bg": record["bg"], "z": record["z"], "layers": (46, 42)[record["bg"] - 1]}
        out = encoder.model(cfg_inputs(cfg) | {"in.bit": bits_of(record["bits"])})
        assert out["out.bit"].tolist() == bits_of(record["out"]).tolist()


def test_rate_recovery_puts_the_reference_transmissions_back_on_a_codeword(reference):
    recovery, encoder = block(RECOVERY, formats={"buffer": "s16/2"}), block(ENCODER)
    single = [record for record in records(reference, "transport") if record["c"] == 1]
    assert len({(record["rv"], record["qm"]) for record in single}) > 8
    for record in single:
        sent, cfg = bits_of(record["out"]).astype(int), {k: record[k] for k in ("bg", "z")}
        own = {key: record[key] for key in ("f", "ncb", "qm", "rv")}
        own |= {"symbols": len(sent) // record["qm"], "process": 9, "fresh": 1}
        out = recovery.model(cfg_inputs(cfg | own) | {"in.llr": 1 - 2 * sent})
        payload = bits_of(record["bits"])
        crc = hwmodel.kernels.crc(payload, "16" if len(payload) <= 3824 else "24A")
        bits = np.r_[payload, crc, np.zeros(record["f"], int)]
        layers = {"layers": int(out["status.layers"][0])}
        coded = encoder.model(cfg_inputs(cfg | layers) | {"in.bit": bits})["out.bit"]
        found = out["out.llr"].astype(int)
        assert ((found < 0) == coded)[found != 0].all()
        assert np.abs(found).sum() == len(sent) + record["f"] * 32767


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        (DECODER, {"code": {"name": "nr-ldpc", "bg": 2, "z": 9, "f": 7, "e": 150}}),
        (DECODER, {"code": TRANSPORT, **HARQ}),
        (DECODER, {"code": TRANSPORT | {"early_stop": "syndrome"}}),
        (RECOVERY, {"code": TRANSPORT | {"tbs_lbrm": 500}, **HARQ}),
        (RECOVERY, {"code": TRANSPORT | {"tbs": 3848, "rate_x1024": 251, "g": 8004}, **HARQ}),
    ],
)
def test_a_block_gives_what_the_link_gave(name, tables):
    modelled, loaded = block_for(name, **tables)
    stimuli = list(modelled.captured(traffic.capture(loaded)))
    assert len(stimuli) >= 2
    hwmodel.VectorSet.from_stimuli(modelled, stimuli)
    wrong = {"out.llr": stimuli[0].seen["out.llr"] + 1}
    with pytest.raises(ValueError, match="not what the link gave"):
        hwmodel.VectorSet.from_stimuli(modelled, [dataclasses.replace(stimuli[0], seen=wrong)])


@pytest.mark.parametrize(
    ("name", "tables", "message"),
    [
        (DECODER, {}, "not model the code 'lte-turbo'"),
        (DECODER, {"code": {"name": "nr-ldpc", "z": 4}, **HARQ}, "only 'nr-transport'"),
        (RECOVERY, {"code": TRANSPORT}, "keeps soft buffers"),
        ("harq-combiner", {"code": TRANSPORT, **HARQ}, "'lte-rate-matching'.*'nr-rate-recovery'"),
    ],
)
def test_a_block_does_not_stand_for_what_it_does_not_model(name, tables, message):
    with pytest.raises(hwmodel.InputError, match=message):
        block_for(name, **tables)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (DECODER, {"cfg.z": 17}, "up to z_max = 20, such as 16 or 18"),
        (DECODER, {"cfg.z": 22}, "such as 18 or 20"),
        (DECODER, {"cfg.bg": 2}, "must be 4 to 42 in graph 2"),
        (DECODER, {"cfg.f": 440}, "must be below 440"),
        (DECODER, {"cfg.layers": 45}, "needs 1300 values on in, not 1320"),
        (ENCODER, {"cfg.bg": 3}, "must be 1 or 2"),
        (ENCODER, {"cfg.z": 18}, "needs 396 values"),
        (RECOVERY, {"cfg.ncb": 43}, "cfg.ncb = 43 must be 440 to 1320"),
        (RECOVERY, {"cfg.qm": 3}, "1, 2, 4, 6 or 8"),
        (RECOVERY, {"cfg.fresh": 0}, "needs a fresh transmission"),
        (RECOVERY, {"cfg.symbols": 1}, r"symbols \* qm values"),
    ],
)
def test_a_frame_that_the_hardware_does_not_take_is_refused(name, changes, message):
    modelled = block(name, z_max=20)
    inputs = next(iter(modelled.stimuli(hwmodel.StimulusRequest()))).inputs
    changed = {key: np.full_like(inputs[key], value) for key, value in changes.items()}
    with pytest.raises(hwmodel.InputError, match=message):
        modelled.model({**inputs, **changed})


@pytest.mark.parametrize(
    ("name", "constants"),
    [
        (DECODER, {"bg": 2, "z": 4, "layers": 9, "f": 0, "iterations": 3}),
        (ENCODER, {"bg": 1, "layers": 46}),
        (RECOVERY, {"qm": 6, "f": 0, "process": 0}),
    ],
)
def test_a_design_with_constants_still_gets_many_frames(name, constants):
    held = {f"cfg.{key}": value for key, value in constants.items()}
    modelled = block(name, z_max=4, **{k: v for k, v in constants.items() if k != "process"})
    stimuli = modelled.stimuli(hwmodel.StimulusRequest(constants=held))
    frames = hwmodel.VectorSet.from_stimuli(modelled, stimuli).frames
    assert len(frames) > 15
    assert all((frame[key] == value).all() for frame in frames for key, value in held.items())
