"""A DUT file with compare = "loss": the curve, the floor and the protocol decide."""

import pytest

import hwmodel
from decoder_files import decoder_file
from helpers import experiment, sample
from hwmodel.hw.cosimulation.loop import LoopDesign

pytestmark = pytest.mark.usefixtures("verilator")

TABLES = experiment(
    code={"name": "rsc", "k": 24},
    sweep={"ebn0_db": [1.0, 2.0, 3.0, 4.0, 5.0]},
    stop={"frame_errors": 400, "max_frames": 3000},
    signoff={"blocks": ["rsc-decoder"], "target": 0.1, "max_loss_db": 0.3},
)
SOUND = {"window": 12, "training": 12}
BIT = "assign out_bit_o = out_systematic_o[POST_W-1];"
AFTER_A_STALL = """
  logic waited, late;
  always_ff @(posedge clk_i) begin
    waited <= rst_ni && out_valid_o && !out_ready_i;
    if (!rst_ni) late <= 1'b0;
    else if (out_valid_o && out_ready_i) late <= waited;
  end
"""
FAULTS = {
    "short windows": ({"model": {"window": 3, "training": 3}}, "loss", "over the budget"),
    "large outputs that wrap": (
        {"edit": (BIT, BIT.replace(";", " ^ (out_systematic_o > 150);"))},
        "floor",
        "the design fails",
    ),
    "outputs that depend on stalls": (
        {"edit": (BIT, AFTER_A_STALL + BIT.replace(";", " ^ late;"))},
        "rsc-decoder",
        "the design's own",
    ),
    "a last that never comes": (
        {"edit": ("(out_last_o)\n  );", "()\n  );\n  assign out_last_o = 1'b0;")},
        "rsc-decoder",
        "framing",
    ),
}


def signed_off(folder, **keys):
    file = decoder_file(folder, TABLES, "rsc-decoder", compare="loss", **keys)
    return hwmodel.signoff(TABLES, duts=[file], workers=1, out=folder / "out"), file


def statuses(outcome):
    return {check.name: check.status for check in outcome.checks}


def test_a_design_that_differs_from_the_model_passes_but_is_never_bit_true(tmp_path):
    outcome, _ = signed_off(tmp_path, model=SOUND)
    assert statuses(outcome) == dict.fromkeys(("loss", "rsc-decoder", "floor"), "pass")
    assert outcome.headline().startswith("PASS, but not bit-true")
    loss = outcome.losses["total"]
    assert (loss.of, loss.against) == ("rtl", "ideal")
    assert outcome.losses["design"].db != 0
    stored = outcome.to_dict()
    assert not stored["bit_true"]
    assert [(b["verdict"], b["bit_true"]) for b in stored["blocks"]] == [("inconclusive", False)]
    page = (tmp_path / "out" / "report.html").read_text()
    assert "rtl against ideal" in page
    assert "equals the model" not in page


@pytest.mark.slow
def test_without_the_key_that_design_fails_and_its_stored_curve_does_not_count(tmp_path):
    _, file = signed_off(tmp_path, model=SOUND)
    file.write_text(file.read_text().replace('compare = "loss"', ""))
    strict = hwmodel.signoff(TABLES, duts=[file], workers=1, out=tmp_path / "out")
    assert statuses(strict)["rsc-decoder"] == "fail"
    assert not strict.result.curve("rtl")


@pytest.mark.slow
@pytest.mark.parametrize("name", sample(FAULTS, 4))
def test_each_check_fails_a_design_that_deserves_it(name, tmp_path):
    keys, failing, words = FAULTS[name]
    outcome, _ = signed_off(tmp_path, **keys)
    assert outcome.verdict == "fail"
    failed = {check.name: check.detail for check in outcome.checks if check.status == "fail"}
    assert list(failed) == [failing]
    assert words in failed[failing]


@pytest.mark.slow
def test_a_fault_on_the_links_frames_alone_fails_the_loss(tmp_path, monkeypatch):
    def hang(*_):
        raise hwmodel.DesignError("it hangs")

    monkeypatch.setattr(LoopDesign, "_play", hang)
    outcome, _ = signed_off(tmp_path, model=SOUND)
    assert statuses(outcome) == {"loss": "fail", "rsc-decoder": "pass"}
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.slow
def test_a_design_that_decodes_nothing_keeps_the_protocol_and_does_not_pass(tmp_path):
    outcome, file = signed_off(tmp_path, edit=(BIT, "assign out_bit_o = out_last_o;"))
    assert statuses(outcome)["rsc-decoder"] == "pass"
    assert not outcome.passed
    block = hwmodel.create("block", "rsc-decoder", **outcome.blocks[0].parameters)
    alone = hwmodel.cosim(hwmodel.VectorSet.generate(block), hwmodel.load_dut(file).rtl(block))
    assert (alone.verdict, alone.passed, alone.values_compared) == ("inconclusive", False, 0)
