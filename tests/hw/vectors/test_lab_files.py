"""Captures and matrices as a lab's tools save them."""

import contextlib
import io

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import hwmodel
from hwmodel import InputError, gf, read_matrix
from hwmodel.cli import app

TURBO = hwmodel.create("block", "turbo-decoder", k=40, k_max=40)
CODES = np.random.default_rng(3).integers(-31, 32, 132)
REAL = CODES / 4
BEATS = CODES.reshape(44, 3).tolist()
CODED = {"values": "codes"}


def csv(*lines, separator=","):
    return "".join(
        (line if isinstance(line, str) else separator.join(map(str, line))) + "\n" for line in lines
    )


def rows(make, idle=None, source=BEATS):
    """A line for each beat, and after each an idle one."""
    made = [make(i, beat) for i, beat in enumerate(source)]
    return [line for own in made for line in ([own, idle] if idle else [own])]


def real(beat):
    return [code / 4 for code in beat]


def words(beat, form="02x", bits=6):
    return [format(code % 2**bits, form) for code in beat]


def analyser(radix, form, bits=6, names=("d0", "d1", "d2")):
    header = ["Sample in Buffer,Sample in Window,TRIGGER", *(f"{n}[{bits - 1}:0]" for n in names)]
    cells = (lambda beat: words(beat, form, bits)) if form else list
    body = rows(lambda i, beat: [300 + i, i, int(i == 0), *cells(beat)])
    return csv(header, ["Radix - UNSIGNED,UNSIGNED,UNSIGNED", radix, radix, radix], *body)


def dump(form, unwritten):
    cells = [*words(CODES, form), *[unwritten] * 124]
    lines = [f"@{at:08x}\n" + "\n".join(cells[at : at + 16]) for at in range(0, 256, 16)]
    return csv("// memory data file", *lines)


def hdf5(matlab=True, **arrays):
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512 * matlab) as stored:
        for name, array in arrays.items():
            is_text = isinstance(array, str)
            values = np.array([[*map(ord, array)]], np.uint16) if is_text else np.asarray(array)
            stored[name] = values.T if matlab else values
            if matlab:
                stored[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    head = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" if matlab else b""
    return head + file.getvalue()[len(head) :]


PORTS = [f"top_i/dut/in_d{i}_i" for i in range(3)]
FORMS = {
    "valid.csv": (csv("valid,d0,d1,d2", *rows(lambda _, b: [1, *b], [0, 9, 9, 9])), CODED),
    "unknown-idle.csv": (
        csv("d0,d1,d2,in_valid", *rows(lambda _, b: [*real(b), 1], "X,X,X,0")),
        {},
    ),
    "empty-idle.csv": (csv("Valid,d0,d1,d2", *rows(lambda _, b: [1, *real(b)], "0,,,")), {}),
    "truth.csv": (csv("valid,d0,d1,d2", *rows(lambda _, b: [True, *b], "False,1,1,1")), CODED),
    "stalled.csv": (
        csv(
            "m_axis_tvalid,s_axis_tvalid,s_axis_tready,s_axis_tdata,m_axis_tdata",
            *rows(lambda i, code: [i % 2, 1, 1, code, 7], "1,1,0,5,7", CODES),
        ),
        CODED,
    ),
    "enable.csv": (
        csv("stall,d0,d1,d2", *rows(lambda _, b: [0, *b], "1,2,2,2")),
        {"valid": "!stall", **CODED},
    ),
    "flag.csv": (csv("mark,d0,d1,d2", *rows(lambda i, b: [i % 2, *b])), CODED),
    "trigger.csv": (
        csv(
            "TRIGGER,llr[5:0]", "UNSIGNED,SIGNED", *rows(lambda i, c: [int(not i), c], None, CODES)
        ),
        {},
    ),
    "trigger-no-radix.csv": (csv("trig,llr", *rows(lambda i, c: [0, c], None, CODES)), CODED),
    "hex.csv": (analyser("HEX", "02x"), {}),
    "hex-said.csv": (analyser("HEX", "02X"), {"values": "hex"}),
    "signed.csv": (analyser("SIGNED", None), CODED),
    "unsigned.csv": (analyser("UNSIGNED", "d"), {}),
    "binary.csv": (analyser("BINARY", "06b", names=PORTS), {}),
    "extended.csv": (analyser("HEX", "03x", bits=10), {}),
    "hex-headed.csv": (csv("d0,d1,d2", *map(words, BEATS)), {"values": "hex"}),
    "chosen.csv": (
        csv("p2,time,sys,p1", *rows(lambda i, b: [b[2], i, b[0], b[1]])),
        {"columns": ["sys", "P1", "1"], **CODED},
    ),
    "units.csv": (csv("time,d0,d1,d2", "(ns),-,-,-", *rows(lambda i, b: [i, *real(b)])), {}),
    "series.csv": (csv("Var1,Var2,Var3", *map(real, BEATS)), {}),
    "titled.txt": (csv("Capture of Monday", *map(real, BEATS), separator=" "), {}),
    "commented.txt": (csv("# my lab capture", *map(real, BEATS), separator=" "), {}),
    "labels.csv": (csv("name,d0,d1,d2", *rows(lambda i, b: [f"beat {i}", *real(b)])), {}),
    "labels-alone.csv": (csv(*rows(lambda i, b: ["run7", *real(b)])), {}),
    "labels-last.txt": (csv(*rows(lambda i, b: [*real(b), "ok"]), separator=" "), {}),
    "one-note.csv": (csv("note,d0,d1,d2", *rows(lambda i, b: ["start" * (not i), *real(b)])), {}),
    "one-row.csv": (csv(["frame_a", *REAL]), {}),
    "times.csv": (
        csv("when,d0,d1,d2", *rows(lambda i, b: [f"2024-05-06 12:00:{i}", *real(b)])),
        {},
    ),
    "notes.csv": (
        csv("d0,d1,d2,note", *rows(lambda i, b: [*real(b), '"late, #2"' * (i % 9 == 1)])),
        {},
    ),
    "int8.bin": (CODES.astype(np.int8).tobytes(), {"dtype": "int8"}),
    "uint8.bin": (CODES.astype(np.uint8).tobytes(), {"dtype": "uint8"}),
    "int16.bin": (CODES.astype("<i2").tobytes(), {"dtype": "int16"}),
    "big.bin": (CODES.astype(">i2").tobytes(), {"dtype": "int16be"}),
    "float32.bin": (REAL.astype("<f4").tobytes(), {"dtype": "float32"}),
    "dump.mem": (dump("02x", "xx"), {}),
    "dump.txt": (dump("02X", "XX"), {}),
    "bits.mem": (dump("06b", "xxxxxx"), {}),
    "bits.txt": (csv(*words(CODES, "07_b")), {"values": "binary"}),
    "falling.hex": (csv(*[f"@{64 + i:x} {w}" for i, w in enumerate(words(CODES))][::-1]), {}),
    "new.mat": (hdf5(rx=REAL.reshape(1, 44, 3), snr=[[1.5]], note="bench 2"), {}),
    "struct.mat": (hdf5(**{"s/rx": REAL[None], "s/tx": CODES[None]}), {"variable": "s.rx"}),
    "plain.h5": (hdf5(False, rx=REAL.reshape(1, 44, 3)), {}),
}


def read(folder, name, content, options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return hwmodel.vectors_from_llr(TURBO, folder / name, **options)


@pytest.mark.parametrize("name", FORMS)
def test_each_file_holds_the_one_frame(tmp_path, name):
    (frame,) = read(tmp_path, name, *FORMS[name]).frames
    assert np.stack([frame[f"in.d{i}"] for i in range(3)], 1).tolist() == BEATS


PAIRS = rows(lambda i, code: [int(i == 0), code], None, CODES)
REFUSED = {
    "unknown.csv": (csv("marker,rx", *PAIRS), CODED, "'marker', 'rx'. Name those with --columns"),
    "unheaded.csv": (csv(*PAIRS), CODED, "column 1 holds only 0 and 1"),
    "untriggered.csv": (csv(*[(0, code) for code in CODES]), CODED, "column 1 holds only 0"),
    "slip.csv": (csv([*REAL[:9], "NA", *REAL[9:]]), {}, "line 1, column 10"),
    "timed.csv": (csv(*rows(lambda i, v: [i * 1e-9, v], None, REAL)), {}, "column 1 counts"),
    "enable.csv": (FORMS["enable.csv"][0], CODED, "'stall' may mark the valid rows"),
    "low.csv": (FORMS["enable.csv"][0].replace("stall", "valid_n"), CODED, "'valid_n' may mark"),
    "state.csv": (
        csv("state,d0,d1,d2", *rows(lambda _, b: ["RUN", *b], "IDLE,1,1,1")),
        CODED,
        "may mark",
    ),
    "twice.csv": (csv("a/llr,b/llr", *PAIRS), CODED, "has LLRs 2 times"),
    "lanes.csv": (csv("llr[1],llr[0]", *[(c & 1, c >> 1 & 1) for c in CODES]), CODED, "only 0 and"),
    "idle.csv": (csv("valid,d0,d1,d2", "0,1,1,1"), CODED, "none of its rows is valid"),
    "level.csv": (csv("valid,d0,d1,d2", "X,1,1,1", "1,1,1,1"), CODED, "0 or 1, not 'X'"),
    "unknown-data.csv": (analyser("HEX", "02x") + "1,1,0,00,XX,00\n", {}, "line 47, column 5"),
    "wide.csv": (analyser("HEX", "02x").replace("5:0", "7:0"), {}, "run from -32 to 31"),
    "real.csv": (analyser("HEX", "02x"), {"values": "real"}, "holds codes"),
    "typo.csv": (FORMS["chosen.csv"][0], {"columns": ["sy"]}, "Did you mean 'sys'"),
    "untyped.bin": (FORMS["int16.bin"][0], {}, "--dtype int8"),
    "odd.bin": (bytes(7), {"dtype": "int16"}, "7 bytes"),
    "type.bin": (bytes(8), {"dtype": "complex64"}, "such as int8"),
    "hole.mem": ("01 xx " + "01 " * 131, {}, "word 1 is 'xx'"),
    "gap.mem": ("@0 01 @2 " + "01 " * 131, {}, "@1 is missing"),
    "overlap.mem": ("@0 01 02 @1 " + "01 " * 130, {}, "@1 is given twice"),
    "partly.mem": ("01\n" * 131 + "3x\n", {}, "line 132 has '3x'"),
    "two.mat": (hdf5(x=REAL, y=REAL), {}, "Choose from: x, y"),
    "complex.h5": (hdf5(False, x=REAL * 1j), {}, "not real numbers"),
    "cut.mat": (hdf5(x=REAL)[:-9], {}, "cut off"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_could_be_misread_is_refused_with_the_mend(tmp_path, name):
    content, options, cause = REFUSED[name]
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, content, options)


@settings(max_examples=150)
@given(st.sampled_from([n for n, (text, _) in FORMS.items() if isinstance(text, str)]), st.data())
def test_damaged_text_gives_vectors_or_an_input_error(tmp_path, name, data):
    text, options = FORMS[name]
    place = data.draw(st.integers(0, 160))
    slip = data.draw(st.text(' ,;\n"@[]:x1e-#_', max_size=3))
    damaged = text[:place] + slip + text[place + data.draw(st.integers(0, 9)) :]
    with contextlib.suppress(InputError):
        assert read(tmp_path, name, damaged, options).check() is None


@pytest.mark.parametrize("name", ["int8.bin", "enable.csv", "chosen.csv"])
def test_the_command_takes_the_options(tmp_path, name):
    expected = read(tmp_path, name, *FORMS[name]).frames[0]["out.llr"]
    options = {k: v if isinstance(v, str) else ",".join(v) for k, v in FORMS[name][1].items()}
    words = ["vectors", "turbo-decoder", "--set", "k=40", f"--llr={tmp_path / name}"]
    words += [f"--out={tmp_path / 'set'}", *(f"--{k}={v}" for k, v in options.items())]
    assert CliRunner().invoke(app, words).exit_code == 0
    assert (hwmodel.VectorSet.load(tmp_path / "set").frames[0]["out.llr"] == expected).all()


def test_a_capture_that_quantises_to_zero_is_told():
    with pytest.warns(hwmodel.SaturationWarning, match="quantised to zero"):
        hwmodel.vectors_from_llr(TURBO, REAL / 100)


def test_a_transposed_matrix_is_refused_until_the_user_decides(tmp_path):
    h, path = gf.grow_matrix(48, 24, gf.Field(2), {3: 1.0}, seed=1), tmp_path / "h.alist"
    tall = gf.Matrix(24, 48, h.field, h.columns, h.rows, h.values)
    tall.write(path)
    with pytest.raises(InputError, match=r"48 rows and only 24 columns.* transposed.* insist"):
        hwmodel.create("code", "nb-ldpc", matrix=path)
    assert read_matrix(path, transposed=False) == tall
    code = hwmodel.create("code", "nb-ldpc", matrix=path, transposed=True)
    assert code.matrix == hwmodel.create("code", "nb-ldpc", **code.params.model_dump()).matrix == h


@pytest.mark.parametrize(("name", "size"), [("h.qc", 512), ("h.txt", 27), ("h.txt", 64)])
@pytest.mark.parametrize("least", [-1, 0])
def test_a_table_of_shifts_is_lifted(tmp_path, name, size, least):
    generator = np.random.default_rng(size)
    shifts = np.where(
        generator.random((12, 20)) < 0.8, least, generator.integers(0, size, (12, 20))
    )
    (tmp_path / name).write_text(csv([20, 12, size], *shifts.tolist(), separator=" "))
    h = read_matrix(tmp_path / name)
    assert (h.m, h.n, h.q) == (12 * size, 20 * size, 2)
    word = generator.integers(0, 2, (20, size))
    sums = [sum(np.roll(x, -s) for x, s in zip(word, row, strict=True) if s >= 0) for row in shifts]
    assert (h.syndrome(word.ravel()) == np.concatenate(sums) % 2).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 2 4\n0 -1 4\n1 1 -1\n", "line 2: the shift 4 is not below"),
        ("3 2 4\n0 -1 2\n1 -1\n", "line 3 has 2 shifts"),
        ("3 2 4\n0 -1 2\n", "line 2: the file ends after 1 of its 2 rows"),
        ("3 2 4\n0 -1 2\n1 1 -1\n1 1 0\n", "line 4: .* puncture"),
        ("3 2 4\n0 -2 2\n1 1 -1\n", "line 2: '-2'"),
        ("0 -1 2 3\n1 1 -1 0\n", "starts with the line `N M Z`"),
        ("3 2 999999999\n0 -1 2\n1 1 -1\n", "block size Z must be"),
    ],
)
def test_a_bad_table_of_shifts_is_refused_with_its_line(tmp_path, text, cause):
    (tmp_path / "h.qc").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_matrix(tmp_path / "h.qc")
