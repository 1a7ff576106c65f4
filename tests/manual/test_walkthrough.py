"""The example decoder, the pytest fixture and JUnit XML."""

import dataclasses
import shutil
from xml.etree import ElementTree

import pytest

import hwmodel
from helpers import ROOT, follow_page
from hwmodel.hw.cosimulation.junit import junit_xml

pytestmark = pytest.mark.usefixtures("verilator")
EXAMPLE = ROOT / "examples" / "own_decoder"


@pytest.mark.slow
def test_the_page_gives_what_it_shows(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    assert follow_page("guides/walkthrough.md", tmp_path) == [0, 0, 1, 0]
    good = ElementTree.parse(tmp_path / "hwmodel-out/rsc-decoder/cosim/cosim.junit.xml")
    names = [case.get("name") for case in good.iter("testcase")]
    assert (names[:4], len(names)) == (["design checks", "full rate", "pauses", "resets"], 15)
    assert not [*good.iter("failure"), *good.iter("skipped")]
    bad = ElementTree.parse(tmp_path / "faulty/cosim.junit.xml")
    (failure,) = bad.iter("failure")
    assert failure.get("type") == "mismatch"
    assert "rounding" in failure.text
    counts = [int(bad.find("testsuite").get(n)) for n in ("tests", "failures", "skipped")]
    assert counts == [15, 1, 13]


@pytest.mark.slow
def test_the_fixture_fails_a_fault_with_its_cause(hwmodel_cosim):
    with pytest.raises(pytest.fail.Exception, match='rounding = "floor"'):
        hwmodel_cosim("../../examples/own_decoder/faulty.toml")


@pytest.mark.slow
def test_the_fixture_takes_hard_outputs_only_when_told(hwmodel_cosim, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    file = tmp_path / "decoder.toml"
    soft = 'systematic = "src_data[7:0]", parity = "src_data[15:8]", '
    file.write_text(file.read_text().replace(soft, ""))
    with pytest.raises(pytest.fail.Exception, match="nothing reads"):
        hwmodel_cosim(file, bit_true=False)
    file.write_text('unused = ["src_data[15:0]"]\n' + file.read_text())
    with pytest.raises(pytest.fail.Exception, match="not bit-true"):
        hwmodel_cosim(file)
    assert hwmodel_cosim(file, bit_true=False).passed


def test_the_fixture_runs_reference_rtl_and_any_text_stays_xml(hwmodel_cosim):
    result = hwmodel_cosim("box-plus", rule="min-sum")
    assert result.values_compared == 64 * 64
    odd = dataclasses.replace(result, passed=False, fault="error", failure='<a b="&\x1b\0">')
    parsed = ElementTree.fromstring(junit_xml(odd, dict.fromkeys(result.passes, 1.0)))
    assert next(parsed.iter("failure")).get("message") == '<a b="&\ufffd\ufffd">'


@pytest.mark.parametrize(
    ("implied", "cause"), [("[]", "under implied"), ('["k", "terminated"]', "not 'terminated'")]
)
def test_an_input_has_one_role(tmp_path, implied, cause):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    file = tmp_path / "decoder.toml"
    file.write_text(file.read_text().replace('["k"]', implied))
    with pytest.raises(hwmodel.InputError, match=cause):
        hwmodel.load_dut(file).rtl()
