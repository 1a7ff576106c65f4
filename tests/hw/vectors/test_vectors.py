import hashlib
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hwmodel
from helpers import ROOT, command, turbo_vectors
from hwmodel import Format, InputError, VectorSet
from hwmodel.hw.vectors.hexfile import parse_hex, render_hex

GOLDEN = sorted(path.parent for path in (ROOT / "vectors").glob("*/*/manifest.json"))


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "vectors" / "turbo-decoder" / "reference", tmp_path / "set")


def test_there_are_golden_sets():
    assert len(GOLDEN) >= 3


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: path.name)
def test_golden_sets_replay(path):
    assert VectorSet.load(path).check() is None


def test_a_stored_set_says_what_it_is_and_its_files_agree(tmp_path):
    vectors = turbo_vectors(k_max=104, prior_input=True)
    vectors.save(tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["arithmetic_version"], manifest["seed"]) == (
        1,
        1,
        1,
    )
    assert manifest["llr_convention"].startswith("ln(P(0)/P(1))")
    assert manifest["parameters"]["scaling"] == 0.75
    assert manifest["parameters"]["formats"]["metric"]["overflow"] == "wrap"
    for name, checksum in manifest["checksums"].items():
        assert hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() == checksum
    arrays = np.load(tmp_path / "vectors.npz")
    for key, bits in (("in.prior", 8), ("out.llr", 10), ("probe.extrinsic", 8)):
        lines = (tmp_path / f"{key}.hex").read_text().splitlines()
        assert [int(line, 16) for line in lines[1:]] == (arrays[key] % 2**bits).tolist()
    assert VectorSet.load(tmp_path).files() == vectors.files()
    assert VectorSet.generate(vectors.block, seed=2, frames=2).files() != vectors.files()


def test_stimuli_hold_frames_that_decode_frames_that_fail_and_the_corners():
    vectors = turbo_vectors(frames=6, k=1024, crc="24A")
    by_label = dict(zip(vectors.labels, vectors.frames, strict=True))

    def decodes(frame):
        return np.array_equal(
            hwmodel.kernels.crc(frame["out.bit"][:-24], "24A"), frame["out.bit"][-24:]
        )

    assert {decodes(f) for label, f in by_label.items() if "noisy" in label} == {True, False}
    assert [decodes(f) for label, f in by_label.items() if "fails" in label] == [False]
    assert {40, 1024, 6144} <= {int(frame["cfg.k"][0]) for frame in vectors.frames}
    values = [set(frame["in.d0"].tolist()) for frame in vectors.frames]
    assert all(corner in values for corner in ({0}, {31}, {-32}, {31, -32}))


@given(st.integers(1, 52), st.booleans(), st.data())
def test_hex_files_round_trip(bits, signed, data):
    word = Format(bits, 0, signed)
    codes = data.draw(st.lists(st.integers(word.min_code, word.max_code)))
    assert parse_hex(render_hex("a.b", word, np.array(codes)).decode(), word).tolist() == codes


@given(st.text("0123456789abcdefABxz/@_ -\n", max_size=40))
def test_any_hex_text_is_read_or_refused_with_its_line(text):
    try:
        codes = parse_hex(text, Format(6))
    except InputError as error:
        assert str(error).startswith("line ")  # noqa: PT017
    else:
        assert all(-32 <= code < 32 for code in codes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_set_that_an_editor_saved_again_reads_the_same(folder, encoding):
    expected = VectorSet.load(folder).files()
    for path in [*folder.glob("*.hex"), folder / "manifest.json"]:
        text = path.read_text().upper() if path.suffix == ".hex" else path.read_text()
        path.write_bytes(text.replace("\n", " \r\n\r\n").encode(encoding))
    assert VectorSet.load(folder).files() == expected


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("out.llr.hex", None, None, "out.llr.hex cannot be read"),
        ("vectors.npz", None, None, "vectors.npz cannot be read"),
        ("manifest.json", None, None, "manifest.json cannot be read"),
        ("out.bit.hex", b"\n0\n", b"\n", r"out.bit.hex: it has \d+ values, but the manifest says"),
        ("out.bit.hex", b"\n0\n", b"\n1\n", "out.bit.hex: .* checksum"),
        ("cfg.k.hex", b"\n0028\n", b"\n00z8\n", r"cfg.k.hex: line \d+ is '00z8'"),
        ("cfg.k.hex", b"\n0028\n", b"\nf028\n", r"cfg.k.hex: line \d+ is 'f028'.* 13 bits"),
        ("vectors.npz", b"PK", b"QK", "vectors.npz: .* checksum"),
        ("manifest.json", b'"format_version": 1', b'"format_version": 2', "Upgrade hwmodel"),
        ("manifest.json", b'"arithmetic_version": 1', b'"arithmetic_version": 2', "version 1"),
        ("manifest.json", b'"expected_values": ', b'"expected_values": 1', "expected_values"),
        ("manifest.json", b'"frame_count": ', b'"frame_count": 1', "frame_count"),
        ("manifest.json", b'"cfg": 1,', b'"cfg": 999999999999,', "at most 100,000,000"),
        ("manifest.json", b"fxp-s6/2", b"fxp-s7/2", "streams"),
        ("manifest.json", b"P(0)/P(1)", b"P(1)/P(0)", "llr_convention must be"),
        ("manifest.json", b"{", b"", "not valid JSON"),
    ],
)
def test_a_damaged_set_is_refused_with_the_cause(folder, name, old, new, message):
    path = folder / name
    path.write_bytes(path.read_bytes().replace(old, new, 1)) if old else path.unlink()
    with pytest.raises(InputError, match=message):
        VectorSet.load(folder)


def test_check_gives_status_1_where_the_model_differs(folder, tmp_path):
    assert command("vectors", "turbo-decoder", "--check", folder, cwd=tmp_path).returncode == 0
    vectors = VectorSet.load(folder)
    vectors.frames[3]["probe.extrinsic"][17] ^= 1
    vectors.save(tmp_path / "other")
    done = command("vectors", "--check", "other", cwd=tmp_path)
    assert (done.returncode, "frame 3, index 17 of probe.extrinsic" in done.stdout) == (1, True)
    assert command("cosim", "--vectors", "other", cwd=tmp_path).returncode == 2


def test_no_stimuli_is_an_error_and_so_is_one_out_of_range():
    vectors = turbo_vectors(k_max=40)
    with pytest.raises(InputError, match="nothing could be compared"):
        VectorSet.from_stimuli(vectors.block, [])
    larger = hwmodel.Stimulus("", turbo_vectors(k_max=48).frames[0])
    with pytest.raises(InputError, match="above k_max"):
        VectorSet.from_stimuli(vectors.block, [larger])
    inputs = {**vectors.frames[0], "in.d1": np.full(44, 40)}
    with pytest.raises(InputError, match=r"in.d1\[0\] is 40"):
        VectorSet.from_stimuli(vectors.block, [hwmodel.Stimulus("", inputs)])


def test_only_files_that_hwmodel_wrote_are_replaced(tmp_path):
    first, second = turbo_vectors(k_max=40), turbo_vectors(k_max=48)
    (tmp_path / "notes.txt").write_text("mine")
    first.save(tmp_path)
    second.save(tmp_path)
    assert VectorSet.load(tmp_path).block.params.k_max == 48
    (tmp_path / "out.llr.hex").write_text("edited by hand")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"out\.llr\.hex is in the way"):
        first.save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
