"""A design decodes the link's frames. The reference RTL must give the counts of the model."""

import json
import subprocess
import tempfile
import tomllib

import pytest
import tomli_w

import hwmodel
from decoder_files import BIT, decoder_file
from helpers import command, experiment

pytestmark = pytest.mark.usefixtures("verilator")

STOP = {"frame_errors": 30, "max_frames": 300}
TURBO = experiment(arithmetic=["fixed"], stop=STOP)
RSC = TURBO | {"code": {"name": "rsc", "k": 24}}
LDPC = TURBO | {"code": {"name": "nb-ldpc", "q": 4, "symbols": 24, "early_stop": "syndrome"}}
HARQ = {"link": {"name": "harq"}, "combiner": "ir", "sweep": {"snr_db": [-7.0, -4.0]}}
TRANSPORT = {"code": {"name": "lte-transport", "tbs": 24, "g": 72, "qm": 2}, "modulator": "qpsk"}
TWO_WAY = {
    "link": {"name": "two-way"},
    "relay": "soft-nc",
    "modulator": "qpsk",
    "sweep": {"snr_db": [-4.0]},
}
LINKS = {
    "rsc": (RSC, "rsc-decoder"),
    "ldpc": (LDPC, "nb-ldpc-decoder"),
    "turbo with a CRC": (
        TURBO | {"code": {"name": "lte-turbo", "k": 40, "early_stop": "crc"}},
        "turbo-decoder",
    ),
    "turbo under HARQ": (TURBO | HARQ | TRANSPORT, "turbo-decoder"),
    "ldpc under HARQ": (LDPC | HARQ, "nb-ldpc-decoder"),
    "ldpc of bit LLRs under HARQ": (
        LDPC
        | HARQ
        | {"code": LDPC["code"] | {"input": "bits", "symbols": 40}, "sweep": {"snr_db": [-8.0]}},
        "nb-ldpc-decoder",
    ),
    "two-way relay": (RSC | TWO_WAY, "rsc-decoder"),
}


def counts(result, arithmetic, ignored=()):
    points = [point["counts"] for point in result.curve(arithmetic)]
    assert sum(point["sums"]["frame_errors"] for point in points) > 10
    return [
        (p["frames"], p["failed_frames"], {k: v for k, v in p["sums"].items() if k not in ignored})
        for p in points
    ]


@pytest.fixture(scope="module")
def dut(tmp_path_factory):
    return decoder_file(tmp_path_factory.mktemp("design"), TURBO)


@pytest.fixture(scope="module")
def whole(dut):
    return hwmodel.run(TURBO, dut=dut, workers=1)


def test_the_reference_decoder_counts_what_fixed_point_counts(whole):
    assert counts(whole, "rtl") == counts(whole, "fixed")
    assert len(whole.identity["design"]["source_hash"]) == 64


@pytest.mark.slow
@pytest.mark.parametrize("name", LINKS)
def test_so_it_does_on_other_links(name, tmp_path):
    tables, block = LINKS[name]
    model = {"costs_per_beat": 4} if name == "ldpc under HARQ" else None
    result = hwmodel.run(tables, dut=decoder_file(tmp_path, tables, block, model=model), workers=1)
    # A design shows neither its inner saturations, nor when a turbo decoder has stopped.
    inner = ["saturated.posterior", "values.posterior", *["counts.iterations"] * ("turbo" in name)]
    assert counts(result, "rtl", inner) == counts(result, "fixed", inner)
    if "turbo" in name:
        assert {point.get("mean_iterations") for point in result.curve("rtl")} == {None}


def test_one_simulator_serves_every_batch_and_ends_with_the_run(dut, whole, tmp_path, monkeypatch):
    started, start = [], subprocess.Popen

    def watched(arguments, **options):
        process = start(arguments, **options)
        started.extend([process] * ("+stay=1" in arguments))
        return process

    monkeypatch.setattr(subprocess, "Popen", watched)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert hwmodel.run(TURBO, dut=dut, workers=1).points == whole.points
    assert [process.poll() is not None for process in started] == [True]
    assert not list(tmp_path.iterdir())


def test_a_design_joins_a_stored_run_and_resumes_on_workers(dut, whole, tmp_path, monkeypatch):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setenv("TMPDIR", str(scratch))
    hwmodel.run(TURBO, out=out, workers=1)
    hwmodel.run(TURBO, overrides={"stop.frame_errors": 7}, dut=dut, out=out, workers=1)
    assert hwmodel.run(TURBO, dut=dut, out=out, workers=2).points == whole.points
    assert not list(scratch.glob("hwmodel-*"))
    assert hwmodel.run(TURBO, out=out, workers=1).points == whole.points
    assert hwmodel.Result.load(out).identity["design"] == whole.identity["design"]
    edited = decoder_file(tmp_path, TURBO, edit=(BIT, f"{BIT} // another revision"))
    with pytest.raises(hwmodel.InputError, match=r"design\.source_hash was"):
        hwmodel.run(TURBO, dut=edited, out=out, workers=1)
    assert hwmodel.Result.load(out).points == json.loads(json.dumps(whole.points))


def test_a_design_follows_down_to_and_refuses_vary(dut):
    result = hwmodel.run(TURBO, overrides="sweep.down_to=0.2", dut=dut, workers=1)
    assert result.curve("rtl")[-1]["fer"] <= 0.2 < result.curve("rtl")[0]["fer"]
    assert [p["fer"] for p in result.curve("rtl")] == [p["fer"] for p in result.curve("fixed")]
    with pytest.raises(hwmodel.InputError, match="not with --dut"):
        hwmodel.run(TURBO, vary="code.iterations=1,2", dut=dut)


@pytest.mark.slow
def test_the_curve_is_made_of_the_designs_own_decisions(tmp_path):
    wrong = decoder_file(tmp_path, TURBO, edit=(BIT, BIT.replace(";", " ^ out_last_o;")))
    result = hwmodel.run(TURBO, dut=wrong, workers=1)
    assert min(point["fer"] for point in result.curve("rtl")) > 0.95
    assert max(point["fer"] for point in result.curve("fixed")) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("port", ["out_llr_o", "out_bit_o"])
def test_decisions_or_soft_outputs_alone_are_enough(port, whole, tmp_path):
    result = hwmodel.run(TURBO, dut=decoder_file(tmp_path, TURBO, without=[port]), workers=1)
    assert counts(result, "rtl") == counts(whole, "fixed")


@pytest.mark.slow
def test_a_design_with_formats_of_its_own_gets_its_own_quantiser(tmp_path):
    model = {"formats": {"llr": "fxp-s4/0"}, "llr_gain": 0.8}
    file = decoder_file(tmp_path, TURBO, model=model)
    file.write_text(tomli_w.dumps(tomllib.loads(file.read_text()) | {"model": model}))
    resolved = hwmodel.load_experiment(TURBO).with_dut(file)
    assert "llr_gain" in resolved.notes[-1]
    result = hwmodel.run(resolved, workers=1)
    same = hwmodel.run(TURBO | {"code": TURBO["code"] | model}, workers=1)
    assert counts(result, "rtl") == counts(same, "fixed") != counts(result, "fixed")


@pytest.mark.slow
def test_icarus_counts_the_same(tmp_path):
    tables = RSC | {"sweep": {"ebn0_db": [0.0]}, "stop": {"frame_errors": 999, "max_frames": 70}}
    file = decoder_file(tmp_path, tables, "rsc-decoder")
    result = hwmodel.run(tables, dut=file, simulator="icarus", workers=1)
    assert counts(result, "rtl") == counts(result, "fixed")


@pytest.mark.slow
def test_a_design_that_hangs_ends_the_command_with_status_1(tmp_path):
    stuck = ("    .out_valid_o,\n", "    .out_valid_o(),\n")
    file = decoder_file(tmp_path, TURBO, edit=stuck)
    (tmp_path / "e.toml").write_text(tomli_w.dumps(TURBO))
    done = command("run", "e.toml", "--dut", file, "--workers", 2, "--out", "out", cwd=tmp_path)
    assert done.returncode == 1
    assert "failed on the link's frames: timeout" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_block_of_the_users_own_reaches_the_workers(whole, registry, tmp_path):
    @hwmodel.register("mine")
    class Mine(hwmodel.plugin_class("block", "turbo-decoder")):
        pass

    file = decoder_file(tmp_path, TURBO, "mine")
    assert counts(hwmodel.run(TURBO, dut=file, workers=2), "rtl") == counts(whole, "rtl")


def test_a_link_that_goes_past_the_design_gets_no_curve(dut, registry):
    @hwmodel.register("direct")
    class Direct(hwmodel.plugin_class("link", "point-to-point")):
        def simulate(self, batch):
            llr = batch.draws.normal("noise", self.code.n)
            return hwmodel.Outcome(self.code.decoder.decode(llr).bits.sum(axis=1, dtype=int))

    with pytest.raises(hwmodel.InputError, match="does not decode through"):
        hwmodel.run(TURBO | {"link": "direct"}, dut=dut, workers=1)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (RSC, "has no place in this experiment: it does not model the code 'rsc'"),
        (TURBO | HARQ | TRANSPORT | {"combiner": "nc-ir"}, "does not model the combiner 'nc-ir'"),
    ],
)
def test_a_design_of_another_decoder_is_refused(dut, tables, message):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.run(tables, dut=dut, workers=1)


def test_a_size_that_the_design_lacks_is_refused(tmp_path):
    file = decoder_file(tmp_path, TURBO)
    file.write_text(
        tomli_w.dumps(tomllib.loads(file.read_text()) | {"model": {"k": 40, "k_max": 40}})
    )
    with pytest.raises(hwmodel.InputError, match="48 is above k_max = 40"):
        hwmodel.run(TURBO, overrides={"code.k": 48}, dut=file, workers=1)


def test_the_arithmetic_needs_a_design():
    with pytest.raises(hwmodel.InputError, match="needs a design"):
        hwmodel.run(TURBO | {"arithmetic": ["rtl"]}, workers=1)
