import json
import re

import pytest

import hwmodel
from helpers import command, planted

pytestmark = pytest.mark.usefixtures("verilator")

QUICK = ["code.k=256", "sweep.ebn0_db=[1.0, 1.25, 1.5, 1.75, 2.0, 2.25]", "stop.frame_errors=100"]
QUICK += ["stop.max_frames=20000", "signoff.floor_frames=10000"]
SMALL = "signoff.parameters.turbo-decoder.k_max=256"


def signoff(*changes, **arguments):
    return hwmodel.signoff("lte-turbo", overrides=[*QUICK, SMALL, *changes], workers=1, **arguments)


def statuses(outcome):
    return outcome.verdict, [check.status for check in outcome.checks]


@pytest.mark.slow
def test_a_sweep_with_down_to_is_signed_off_and_the_report_opens_with_the_link(tmp_path):
    changes = ["code.k=40", "sweep.down_to=0.03", "signoff.target=0.1", "signoff.max_loss_db=0.5"]
    outcome = signoff(*changes, out=tmp_path)
    assert statuses(outcome)[0] == "pass"
    for name in ("ideal", "float", "fixed"):
        *_, before, last = outcome.result.curve(name)
        assert last["fer"] <= 0.03 < before["fer"]
    opening = (tmp_path / "report.html").read_text().partition("<table>")[0]
    assert "Code lte-turbo, k = 40, n = 132; modulator BPSK; channel awgn" in opening


@pytest.mark.slow
def test_the_bundled_experiment_passes_and_its_report_stands_alone(tmp_path):
    # Only the points around the target count, and `make signoff` runs the others too.
    near = ["--set=sweep.ebn0_db=[0.6, 0.65, 0.7, 0.75]", "--set=stop.frame_errors=100"]
    near += ["--set=signoff.floor_frames=10000"]
    done = command(
        "signoff", "lte-turbo", "--json", "--out", "out", *near, "--workers=1", cwd=tmp_path
    )
    verdict = json.loads(done.stdout)
    assert (done.returncode, verdict["verdict"]) == (0, "pass")
    losses = {name: loss["db"] for name, loss in verdict["losses"].items()}
    assert losses["architecture"] + losses["word_length"] == pytest.approx(losses["total"])
    # The published float curve, by AFF3CT, reaches FER 1e-2 at 0.659 dB.
    assert verdict["losses"]["total"]["crossings"]["fixed"] - 0.659 <= 0.1
    (block,) = verdict["blocks"]
    assert (block["rtl"]["origin"], block["fields"]) == (
        "reference",
        ["out.llr", "out.bit", "out.last"],
    )
    assert block["coverage"].startswith("188 of the 188 sizes up to K = 6144, 188 of them with")
    assert verdict["saturation"]["signals"].keys() == {"llr", "extrinsic", "posterior"}
    assert hwmodel.VectorSet.load(tmp_path / "out/turbo-decoder/vectors").check() is None

    page = (tmp_path / "out" / "report.html").read_text()
    assert re.search(r"<body>\s*<h1[^>]*>PASS", page)
    assert block["rtl"]["source_hash"] in page
    assert f"{block['cycles'][1]['period']:,}" in page
    assert set(re.findall(r'(?:src|href)="([a-z]*:?)', page)) == {"data:"}


def test_a_loss_over_the_budget_fails_with_status_1(tmp_path):
    coarse = ["code.formats.llr=s3/0", "code.formats.extrinsic=s4/0", "code.llr_gain=0.5"]
    sets = [f"--set={change}" for change in [*QUICK, SMALL, *coarse]]
    done = command("signoff", "lte-turbo", "--json", "--workers=1", *sets, cwd=tmp_path)
    verdict = json.loads(done.stdout)
    assert (done.returncode, verdict["verdict"]) == (1, "fail")
    assert [check["status"] for check in verdict["checks"]] == ["fail", "pass"]
    (block,) = verdict["blocks"]
    assert (block["rtl"]["parameters"]["LLR_W"], block["parameters"]["k"]) == (3, 256)


def test_faulty_rtl_fails_and_replaces_an_earlier_pass(tmp_path):
    out = tmp_path / "out"
    assert statuses(signoff(out=out)) == ("pass", ["pass", "pass", "pass"])
    assert statuses(signoff("sweep.ebn0_db=1", out=out)) == (
        "inconclusive",
        ["inconclusive", "pass"],
    )
    reference = hwmodel.create("block", "turbo-decoder", k_max=256).reference_rtl()
    rtl = planted(reference, tmp_path, "turbo_decoder.sv", "= out_llr_o[", "= ~out_llr_o[")
    outcome = signoff(out=out, rtl={"turbo-decoder": rtl})
    assert statuses(outcome) == ("fail", ["pass", "fail", "pass"])
    assert re.match(r"user RTL .* frame 0 at index 0 of out.bit", outcome.checks[1].detail)
    assert "FAIL: lte-turbo" in (out / "report.html").read_text()
    assert not json.loads((out / "signoff.json").read_text())["passed"]


@pytest.mark.parametrize(
    ("change", "expected", "reason"),
    [
        ("signoff={}", ["pass", "inconclusive", "pass"], "lists no block"),
        (
            "code.early_stop=agreement",
            ["pass", "inconclusive", "pass"],
            "does not support early_stop",
        ),
        (
            "code.name=uncoded",
            ["inconclusive", "inconclusive"],
            "does not model the code 'uncoded'",
        ),
        ("signoff.target=1e-6", ["inconclusive", "pass"], "not measured"),
        ("sweep.ebn0_db=9", ["inconclusive", "pass"], "Add lower ebn0_db"),
    ],
)
def test_what_was_not_measured_is_inconclusive(change, expected, reason, tmp_path):
    outcome = signoff(change, out=tmp_path)
    assert statuses(outcome) == ("inconclusive", expected)
    assert not outcome.passed
    assert any(reason in check.detail for check in outcome.checks)
    assert "INCONCLUSIVE" in (tmp_path / "report.html").read_text()


def test_a_misspelt_block_is_refused_before_the_run():
    with pytest.raises(hwmodel.InputError, match="Did you mean 'turbo-decoder'"):
        signoff("signoff={}", "signoff.blocks=turbo_decoder")


def test_a_block_s_parameters_cannot_depart_from_the_experiment():
    with pytest.raises(hwmodel.InputError, match="window follows from the experiment"):
        signoff("signoff.parameters.turbo-decoder.window=32")
    with pytest.raises(hwmodel.InputError, match="Did you mean 'k_max'"):
        signoff("signoff.parameters.turbo-decoder.kmax=512")


def test_a_name_stays_text_in_the_report(tmp_path):
    path = tmp_path / "<script>alert(1).toml"
    path.write_text(hwmodel.sim.bundled_experiments()["lte-turbo"].read_text())
    changes = [*QUICK, "signoff.blocks=[]", "stop.max_frames=10"]
    hwmodel.signoff(path, overrides=changes, workers=1, out=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
