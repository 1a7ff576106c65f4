"""Recorded I/Q samples, in the files that a lab has."""

import json

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf
from typer.testing import CliRunner

import hwmodel
from hwmodel import InputError
from hwmodel.cli import app

PARAMS = {"n_prb": 1, "tbs": 104, "subframe": 9, "k_max": 128}


@pytest.fixture(scope="module")
def iq():
    """Subframes 9 and 0 on two antennas, as 16-bit codes."""
    sizes = {"tbs": 104, "n_prb": 1, "qm": 2, "scrambling": {"rnti": 61, "cell_id": 1}}
    code = hwmodel.create("code", "lte-transport", interleave=True, **sizes)
    tx, bits = hwmodel.create("modulator", "lte-pusch", n_prb=1), np.arange(104) % 3 // 2
    sent = np.concatenate(
        [tx.waveform(tx.modulate(code.encode(bits, subframe=n), n)) for n in (9, 0)]
    )
    return np.round(np.outer([9000, 5000j], sent))


def pairs(iq, dtype):
    return np.ascontiguousarray(iq, complex).view(float).astype(dtype)


def as_sigmf(path, iq, datatype="ci16_le", rate=1.92e6, archive=False):
    data = path.with_suffix(".sigmf-data")
    pairs(iq.T / (1 if "i16" in datatype else 2**15), "<i2" if "i16" in datatype else "<f4").tofile(
        data
    )
    info = {"core:datatype": datatype, "core:sample_rate": rate, "core:num_channels": len(iq)}
    recording = sigmf.SigMFFile(data_file=data, global_info=info)
    recording.add_capture(0)
    recording.tofile(path.with_suffix(".sigmf" if archive else ".sigmf-meta"))


def as_mat_7_3(path, iq):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["rx"] = np.rec.fromarrays([iq.real, iq.imag], names="real,imag")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(126) + b"IM")


FORMS = {
    "rows.npy": (np.save, {}),
    "columns.npy": (lambda path, iq: np.save(path, (iq.T / 2**15).astype("c8")), {}),
    "interleaved.npy": (lambda path, iq: np.save(path, pairs(iq, "i2")), {}),
    "pairs.npy": (lambda path, iq: np.save(path, pairs(iq, "i2").reshape(2, -1, 2)), {}),
    "frames.npy": (lambda path, iq: np.save(path, iq.reshape(2, 2, -1).swapaxes(0, 1)), {}),
    "rx.mat": (lambda path, iq: scipy.io.savemat(path, {"rx": iq.T, "fs": 1.92e6}), {}),
    "two.mat": (lambda path, iq: scipy.io.savemat(path, {"rx": iq, "tx": -iq}), {"variable": "rx"}),
    "large.mat": (as_mat_7_3, {}),
    "a.bin": (
        lambda path, iq: pairs(iq.T, ">i2").tofile(path),
        {"dtype": "int16be", "channels": 2},
    ),
    "a.CF32": (lambda path, iq: pairs(iq.T / 2**15, "<f4").tofile(path), {"channels": 2}),
    "a.sigmf-meta": (as_sigmf, {}),
    "b.sigmf-data": (lambda path, iq: as_sigmf(path, iq, "cf32_le"), {}),
    "c.sigmf": (lambda path, iq: as_sigmf(path, iq, archive=True), {}),
}


def vectors(sources, **options):
    block = hwmodel.create("block", "pusch-receiver", **PARAMS | options.pop("params", {}))
    return hwmodel.vectors_from_iq(block, sources, **options)


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_codes(tmp_path, iq, name):
    write, options = FORMS[name]
    write(tmp_path / name, iq)
    frames = vectors(tmp_path / name, **options).frames
    for antenna, row in enumerate(iq):
        assert np.array_equal(
            np.concatenate([f[f"in.re{antenna}"] + 1j * f[f"in.im{antenna}"] for f in frames]), row
        )
    assert [frame["status.ok"].tolist() for frame in frames] == [[1], [1]]


@pytest.mark.parametrize("scale", [1e-9, 0.37, 1e5])
def test_samples_of_any_scale_on_one_antenna_decode(iq, scale):
    with pytest.warns(UserWarning, match="fills 1 of the block's 2 antennas"):
        made = vectors(iq[0] * scale * 1.001)
    assert [made.block.crc_ok(frame) for frame in made.frames] == [True, True]
    assert 2000 < np.std(made.frames[0]["in.re0"]) < 4200


REFUSED = {
    "short.npy": (lambda path, iq: np.save(path, iq[:, 1:]), {}, "length of 3,839 samples"),
    "slow.npy": (np.save, {"params": {"n_rb": 25}}, "sample rate of 7.68 MHz"),
    "told.npy": (np.save, {"sample_rate_hz": 2e6}, "sample rate is 2 MHz"),
    "fast.sigmf-meta": (
        lambda path, iq: as_sigmf(path, iq, rate=3.84e6),
        {},
        "is 3.84 MHz, but .* 1.92",
    ),
    "real.sigmf-meta": (lambda path, iq: as_sigmf(path, iq, "ri16_le"), {}, "are complex"),
    "broken.sigmf-meta": (lambda path, iq: path.write_text("{"), {}, "not valid JSON"),
    "odd.cs16": (
        lambda path, iq: pairs(iq[0], "i2")[1:].tofile(path),
        {},
        "whole number of samples",
    ),
    "empty.cs16": (lambda path, iq: path.touch(), {}, "0 samples"),
    "what.bin": (lambda path, iq: pairs(iq, "i2").tofile(path), {}, "--dtype int16"),
    "nan.npy": (lambda path, iq: np.save(path, iq * np.nan), {}, "finite"),
    "three.npy": (lambda path, iq: np.save(path, iq[[0, 1, 1]]), {}, "3 antennas"),
    "square.npy": (lambda path, iq: np.save(path, iq.reshape(60, -1)), {}, "not that of samples"),
    "idle.npy": (np.save, {"channels": 2}, "channels has no effect"),
    "unsized.npy": (np.save, {"params": {"tbs": None}}, "tbs is missing"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_wrong_file_is_named_with_its_fault(tmp_path, iq, name):
    write, options, message = REFUSED[name]
    write(tmp_path / name, iq)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        vectors(tmp_path / name, **options)


def test_a_block_with_no_antenna_refuses_samples(iq):
    with pytest.raises(InputError, match="takes no I/Q samples"):
        hwmodel.vectors_from_iq(hwmodel.create("block", "box-plus"), iq)


def test_the_command_says_which_subframes_pass(tmp_path, iq):
    words = ["vectors", "pusch-receiver", "--out", tmp_path / "out"]
    for antenna, row in enumerate(np.c_[iq[:, :1920], iq[:, :1920]]):
        pairs(row, "i2").tofile(tmp_path / f"{antenna}.cs16")
        words += ["--iq", tmp_path / f"{antenna}.cs16"]
    words = [*map(str, words), *(f"--set={key}={value}" for key, value in PARAMS.items())]
    done = CliRunner().invoke(app, words)
    assert "(2 antennas): frame 0: CRC passed" in done.stdout
    assert (done.exit_code, "frame 1: CRC failed" in done.stdout) == (1, True)
    done = CliRunner().invoke(app, [*words, "--json"])
    summary = json.loads(done.stdout)
    assert done.exit_code == 1
    assert (summary["crc_ok"], summary["crc_ok_by_frame"]) == (False, [True, False])
    assert hwmodel.VectorSet.load(tmp_path / "out").check() is None
    for antenna, row in enumerate(iq):
        pairs(row, "i2").tofile(tmp_path / f"{antenna}.cs16")
    assert CliRunner().invoke(app, words).exit_code == 0
