"""Vectors from captured LLRs, and from frames of a run."""

import contextlib
import io
import json
import pickle

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import hwmodel
from helpers import command, experiment
from hwmodel.files.delimited import read_sheet

TURBO = hwmodel.create("block", "turbo-decoder", k=40, k_max=40)
LLR = np.random.default_rng(5).normal(1.0, 2.0, (4, 132)).round(3)
CODES = (np.sign(LLR) * np.floor(np.abs(LLR) * 4 + 0.5)).clip(-31, 31).astype(int)


def codes_of(vectors):
    return [np.stack([f[f"in.d{i}"] for i in range(3)], 1).ravel().tolist() for f in vectors.frames]


def table(rows, separator=",", cell=str):
    return "".join(separator.join(map(cell, row)) + "\n" for row in np.asarray(rows).tolist())


def saved(save, *arguments, **more):
    file = io.BytesIO()
    save(file, *arguments, **more)
    return file.getvalue()


def comma(value):
    return str(value).replace(".", ",")


BEATS = LLR.reshape(-1, 3)
FORMS = {
    "rows.npy": (saved(np.save, LLR), {}),
    "columns.npy": (saved(np.save, np.asfortranarray(LLR.T).astype(">f8")), {}),
    "cube.npy": (saved(np.save, LLR.reshape(4, 44, 3)), {}),
    "codes.npy": (saved(np.save, CODES.astype(np.int8)), {"values": "codes"}),
    "opposite.npy": (saved(np.save, -LLR), {"sign": "opposite"}),
    "two.npz": (saved(np.savez, rx=LLR, tx=CODES), {"variable": "RX"}),
    "packed.mat": (saved(scipy.io.savemat, {"x": LLR.T, "snr": 1.0}, do_compression=True), {}),
    "doubles.mat": (saved(scipy.io.savemat, {"x": CODES * 1.0}), {"values": "codes"}),
    "rows.csv": (table(LLR), {}),
    "column.txt": (table(LLR.reshape(-1, 1)), {}),
    "savetxt.txt": (saved(np.savetxt, BEATS[:, ::-1], header="d2 d1 d0"), {}),
    "named.csv": ("T,D2,in.d1,d0\n" + table(np.c_[np.arange(176), BEATS[:, ::-1]]), {}),
    "title.csv": ("Capture 7 at 1.5 dB,,\n,,\n\n" + table(BEATS) + ",,\n# end\n", {}),
    "german.csv": (("\ufeffd0;d1;d2\n" + table(BEATS, ";", comma)).replace("\n", "\r\n"), {}),
    "quoted.csv": (table(BEATS, ",", lambda v: f'"{comma(v)}"'), {}),
    "excel.txt": (table(LLR, "\t", comma).encode("utf-16"), {}),
    "pandas.csv": (table([["", *range(132)]]) + table(np.c_[np.arange(4), LLR]), {}),
    "no-index.csv": (table([range(132)]) + table(LLR), {}),
    "words.HEX": ("// words\n" + table(CODES.reshape(-1, 1) & 63, "", "{:02X}".format), {}),
    "bytes.txt": (table(CODES & 255, ", ", "0x{:02x}".format), {"values": "hex"}),
}


def written(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_codes(tmp_path, name):
    content, options = FORMS[name]
    vectors = hwmodel.vectors_from_llr(TURBO, written(tmp_path, name, content), **options)
    assert codes_of(vectors) == CODES.tolist()


def test_the_outputs_are_those_of_the_code():
    params = {"k": 40, "llr_gain": 1.5, "iterations": 3}
    block = hwmodel.create("block", "turbo-decoder", k_max=40, **params)
    vectors = hwmodel.vectors_from_llr(block, LLR / 2)
    own = block.params.model_dump(exclude={"k_max", "sizes", "prior_input"})
    expected = hwmodel.create("code", "lte-turbo", arithmetic="fixed", **own).decode(LLR / 2).raw
    assert np.array_equal([frame["out.llr"] for frame in vectors.frames], expected)
    once = hwmodel.vectors_from_llr(block, LLR / 2, inputs={"cfg.iterations": 1})
    assert len(once.frames[0]["probe.extrinsic"]) == 80


@pytest.mark.parametrize("name", hwmodel.plugin_names("block"))
def test_every_block_takes_back_its_own_codes(name):
    small = {"turbo-decoder": {"k": 40}, "nc-harq-decoder": {"k": 40}, "harq-combiner": {"k": 40}}
    small["harq-receiver"] = small["turbo-encoder"] = {"k": 40}
    small["nb-ldpc-decoder"] = small["nb-ldpc-encoder"] = {"q": 8, "symbols": 12}
    small["nb-ldpc-buffer"] = small["nb-ldpc-relay"] = {"q": 8, "symbols": 12}
    small["nr-ldpc-decoder"] = small["nr-ldpc-encoder"] = small["nr-rate-recovery"] = {"z": 4}
    block = hwmodel.create("block", name, **small.get(name, {}))
    given = next(s for s in block.stimuli(hwmodel.StimulusRequest())).inputs
    keys = [k for k in given if k.startswith("in.") and k not in ("in.scrambled", "in.last")]
    order = [k for stream in block.streams for k in stream.keys if k in keys]
    table = np.stack([given[key] for key in order], axis=1)
    (frame,) = hwmodel.vectors_from_llr(block, table, values="codes").frames
    assert all(np.array_equal(frame[key], given[key]) for key in keys)


def test_bit_llrs_reach_the_ldpc_decoder():
    block = hwmodel.create("block", "nb-ldpc-decoder", q=8, symbols=12)
    word = block.code.encode(np.arange(block.code.k) % 2)
    (frame,) = hwmodel.vectors_from_llr(block, 2.6 * word - 1.3, sign="opposite").frames
    assert frame["out.symbol"][::8].tolist() == (word.reshape(-1, 3) @ [4, 2, 1]).tolist()


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


REFUSED = {
    "whole.csv": (table(CODES), {}, "codes or real"),
    "halves.csv": (table(LLR), {"values": "codes"}, r"llr\[0, 0\] is -0.604"),
    "wide.csv": (table(CODES * 9), {"values": "codes"}, "run from -32 to 31"),
    "wide.hex": ("7f\n" * 132, {}, "run from -32 to 31"),
    "short.csv": (table(LLR[:, 1:]), {}, "a frame has 132 values"),
    "ragged.csv": (table(LLR) + "1.5,2\n", {}, "line 5 has 2 values"),
    "slip.csv": (table(LLR).replace("-0.604", "-O.604"), {}, "line 1, column 1"),
    "hole.csv": (table(LLR).replace("-1.649", ""), {}, "line 1, column 2"),
    "formula.csv": (table(LLR).replace("-0.604", "#DIV/0!"), {}, "line 1, column 1"),
    "missing.csv": ("1.5\n#N/A\n" + "0.5\n" * 131, {}, "line 2, column 1"),
    "word.csv": (table(LLR).replace("-0.604", "about 1"), {}, "line 1, column 1"),
    "blank.csv": ("d0,d1\n" + "0.5,\n" * 132, {}, "column 'd1' of line 1 has no value"),
    "counted.csv": ("n,x,y\n" + table(np.c_[np.arange(176), BEATS[:, 1:]]), {}, "'n' counts the"),
    "numbered.csv": ("0,1,2\n" + table(BEATS[1:]), {}, "numbers of the columns"),
    "taken.csv": (table(LLR), {"inputs": {"in.d0": 1}}, "in.d0 comes from the capture"),
    "nan.csv": (table(LLR).replace("-1.649", "NaN"), {}, r"llr\[0, 1\] is NaN"),
    "commas.csv": ("1,5\n-2,25\n" * 66, {}, "decimal comma, or two"),
    "square.npy": (saved(np.save, np.resize(LLR, (132, 132))), {}, "by rows or by columns"),
    "half-named.csv": ("d0,d1,x\n" + table(BEATS), {}, "has d2 0 times"),
    "empty.csv": ("", {}, "no numbers"),
    "objects.npy": (saved(np.save, np.array([{}]), allow_pickle=True), {}, "holds object"),
    "pickle.npy": (pickle.dumps(LLR), {}, "not a text file"),
    "complex.mat": (saved(scipy.io.savemat, {"x": LLR * 1j}), {}, "real numbers"),
    "huge.npy": (npy_header((10**12,)), {}, "over the limit"),
    "cut.npy": (saved(np.save, LLR)[:-9], {}, "cut off"),
    "cut.mat": (saved(scipy.io.savemat, {"x": LLR})[:-9], {}, "cut off"),
    "two.mat": (saved(scipy.io.savemat, {"x": LLR, "y": LLR}), {}, "Choose from: x, y"),
    "typo.npz": (saved(np.savez, llrs=LLR), {"variable": "llr"}, "Did you mean 'llrs'"),
    "new.mat": (b"MATLAB 7.3 MAT-file".ljust(126) + b"IM", {}, "damaged or cut off"),
    "input.csv": (table(LLR), {"inputs": {"cfg.iteration": 1}}, "Did you mean 'cfg.iterations'"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_bad_captures_are_refused_with_the_cause(tmp_path, name):
    content, options, cause = REFUSED[name]
    with pytest.raises(hwmodel.InputError, match=cause):
        hwmodel.vectors_from_llr(TURBO, written(tmp_path, name, content), **options)


def test_badly_scaled_captures_are_told():
    with pytest.warns(hwmodel.SaturationWarning, match="saturate"):
        hwmodel.vectors_from_llr(TURBO, 16 * LLR)


@given(
    st.integers(1, 5).flatmap(
        lambda n: st.lists(st.lists(st.floats(allow_nan=False), min_size=n, max_size=n), min_size=1)
    ),
    st.sampled_from(
        [(",", str), (", ", str), (" ", str), ("\t", str), (";", comma), ("\t", comma)]
    ),
)
def test_sheets_give_back_what_was_written(rows, style):
    try:
        assert read_sheet(table(rows, *style), 10**6).values.tolist() == rows
    except hwmodel.InputError as error:
        is_ambiguous = style[1] is comma and len(rows[0]) == 1 and "decimal comma" in str(error)
        assert is_ambiguous


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@given(st.sampled_from(sorted(FORMS)), st.data())
def test_damaged_files_give_vectors_or_an_input_error(tmp_path, name, data):
    content = bytearray(written(tmp_path, name, FORMS[name][0]).read_bytes())
    place = data.draw(st.integers(0, 200))
    content[place : place + data.draw(st.integers(0, 9))] = data.draw(st.binary(max_size=4))
    with contextlib.suppress(hwmodel.InputError):
        vectors = hwmodel.vectors_from_llr(
            TURBO, written(tmp_path, name, content), **FORMS[name][1]
        )
        assert vectors.check() is None


def test_the_command_writes_a_capture(tmp_path):
    written(tmp_path, "my pairs.csv", "b;a\n1,5;-2\n3;0,25\n")
    done = command("vectors", "box-plus", "--llr", "my pairs.csv", "--out", "set", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (frame,) = hwmodel.VectorSet.load(tmp_path / "set").frames
    assert [frame[key].tolist() for key in ("in.a", "in.b", "out.y")] == [[-8, 1], [6, 12], [-6, 1]]
    done = command("vectors", "box-plus", "--llr", "my pairs.csv", "--seed", "2", cwd=tmp_path)
    assert (done.returncode, "--seed has no effect with --llr" in done.stderr) == (2, True)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    tables = experiment(arithmetic=["fixed"], stop={"frame_errors": 6, "max_frames": 2000})
    return folder, hwmodel.run(tables, out=folder, workers=1)


def test_every_failed_frame_becomes_a_vector_with_its_bit_errors(stored):
    folder, result = stored
    done = command("vectors", "turbo-decoder", "--run", folder, "--json", "--out", "v", cwd=folder)
    assert json.loads(done.stdout)["frames"] == 12
    vectors = hwmodel.VectorSet.load(folder / "v")
    errors = []
    for point in result.points:
        draws = hwmodel.Draws(1, point["ebn0_db"], point["counts"]["failed_frames"])
        for bits in draws.bits("source", 40):
            errors.append(int((vectors.frames[len(errors)]["out.bit"] != bits).sum()))
    assert errors == [n for point in result.points for n in point["counts"]["failed_bit_errors"]]


def test_frames_are_picked_by_index_and_point(stored):
    vectors = hwmodel.vectors_from_run(stored[1], "turbo-decoder", frames=[0, 3], at=[2.0])
    assert [label.split(":")[0] for label in vectors.labels] == ["frame 0", "frame 3"]
    for options, cause in [
        ({"at": [3.0]}, "It has 1, 2"),
        ({"frames": [10**6]}, "from 0 to"),
        ({"frames": []}, "none was named"),
    ]:
        with pytest.raises(hwmodel.InputError, match=cause):
            hwmodel.vectors_from_run(stored[1], "turbo-decoder", **options)
    with pytest.raises(hwmodel.InputError, match="does not suit"):
        hwmodel.vectors_from_run(stored[1], "box-plus")
