import contextlib
import hashlib
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hwmodel import InputError, Matrix, read_matrix
from hwmodel.gf import COEFFICIENTS, LAYOUTS, Field, SystematicEncoder, grow_matrix

FORMS = {
    "kaiserslautern": "power",
    "qary_alist": "polynomial",
    "labsticc_kn": "power",
    "labsticc_ubs": "power+1",
    "beidou": "polynomial",
    "binary_alist": None,
}
ALIST = "3 2 8\n2 2\n1 2 1\n2 2\n1 3\n1 4 2 5\n2 6\n1 3 2 4\n2 5 3 6\n"
PAIRS = "3 2 8\n1 2 1\n2 2\n1 3 2 4\n2 5 3 6\n"
SPLIT = "3 2 8\n1 2 1\n2 2\n0 1\n1 2\n3 4\n5 6\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("matrices") / "h.txt"


def read(path, content, *arguments, **options):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_matrix(path, *arguments, **options)


def text_of(path, h, *arguments):
    path.unlink(missing_ok=True)
    h.write(path, *arguments)
    return path.read_text()


def example(layout):
    return grow_matrix(12, 6, Field(16 if FORMS[layout] else 2), {2: 0.6, 3: 0.4}, seed=1)


def test_published_matrices_have_their_hash_and_rank(reference):
    index = json.loads((reference / "nbldpc" / "index.json").read_text())
    assert {known["dialect"] for known in index} == set(LAYOUTS)
    for known in index:
        file = reference / "nbldpc" / known["file"]
        h = read_matrix(file, FORMS[known["dialect"]])
        listing = "".join(f"{row} {column} {value}\n" for row, column, value in h.entries)
        assert hashlib.sha256(listing.encode()).hexdigest() == known["entries_sha256"] == h.sha256
        assert (h.n, h.m, h.q) == (known["n"], known["m"], known["q"])
        encoder = SystematicEncoder(h)
        assert known["rank"] in (None, encoder.rank)
        bits = np.random.default_rng(1).integers(0, 2, (h.n - encoder.rank) * h.field.bits)
        word = encoder.encode(bits).reshape(h.n, -1) @ (1 << np.arange(h.field.bits)[::-1])
        assert not h.syndrome(word).any()
        try:
            unaided = read_matrix(file)
        except InputError as error:
            unaided = str(error)
        assert unaided == h or "Give coefficients" in unaided


def test_published_codewords_satisfy_their_checks_and_are_encoded_again(reference):
    for line in (reference / "nbldpc" / "codewords.jsonl").read_text().splitlines():
        known = json.loads(line)
        h = read_matrix(reference / "nbldpc" / known["file"], FORMS[known["file"].split("/")[0]])
        word, encoder = np.array(known["symbols"]), SystematicEncoder(h)
        assert not h.syndrome(word).any()
        assert h.syndrome(word ^ np.eye(h.n, dtype=int)).any(axis=1).all()
        bits = word[:, None] >> np.arange(h.field.bits)[::-1] & 1
        assert np.array_equal(encoder.encode(bits[encoder.information].ravel()), bits.ravel())
        if "beidou" in known["file"]:
            assert encoder.information.tolist() == list(range(h.n - h.m))


def test_padded_and_unpadded_lists_give_the_same_matrix(path):
    padded = "3 2\n2 3\n2 2 1\n3 2\n1 2\n1 2\n1 0\n1 2 3\n1 2 0\n"
    h = read(path, padded)
    assert h.entries == [(0, 0, 1), (0, 1, 1), (0, 2, 1), (1, 0, 1), (1, 1, 1)]
    assert read(path, padded.replace(" 0", "")) == h
    assert read(path, "3 2 2\n2 2 1\n3 2\n0 1 2\n0 1 0\n1 1 1\n1 1 0\n") == h
    assert read(path, "3 2 2\n2 2 1\n3 2\n1 0 2 0 3 0\n1 0 2 0 0 0\n") == h


@pytest.mark.parametrize("text", [ALIST, PAIRS, SPLIT])
def test_coefficients_are_never_guessed(path, text):
    def values(text, *arguments, **options):
        return read(path, text, *arguments, **options).values.tolist()

    assert values(text, "polynomial") == [3, 4, 5, 6]
    assert values(text, "power") == [3, 6, 7, 5]
    assert values(text, "power+1") == [4, 3, 6, 7]
    assert values(text, "power", polynomial=13) == [5, 7, 3, 6]
    zero, top = text.replace("6", "0"), text.replace("6", "7")
    assert values(zero) == [3, 6, 7, 1]
    if text == ALIST:
        assert values(top) == [3, 4, 5, 7]
    for content, form, message in [
        (text, None, "Give coefficients = 'power' if"),
        (PAIRS.replace("6", "7"), None, r"Give coefficients = 'power\+1' if"),
        (SPLIT.replace("6", "7"), None, r"Give coefficients = 'power\+1' if"),
        (text, "powers", "Did you mean 'power'"),
        (zero, "polynomial", r"line \d has the value 0"),
        (zero, "power+1", r"line \d has the value 0"),
        (top, "power", r"line \d has the value 7"),
        (top.replace("5", "0"), None, "Correct one of them"),
    ]:
        with pytest.raises(InputError, match=message):
            values(content, form)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "no line holds"),
        ("999999999999 2 8\n", "line 1: N must be"),
        ("3 2 6\n", "line 1: q must be"),
        ("3 2x 8\n" + ALIST[6:], "line 1: '2x'"),
        ("1 0 1 1\n0 1 1 0\n", "line 1: the header must be"),
        (ALIST.replace("2 2\n", "2 3\n", 1), "line 2: the largest row degree"),
        (ALIST.replace("1 2 1", "1 2 2"), "line 4: the row degrees add up to 4"),
        (ALIST.replace("2 6\n", "2 1\n"), "line 9: .* on line 7 it has 1"),
        (ALIST.replace("2 6\n", "1 6\n"), "line 9: .* on line 7 lacks"),
        (ALIST.replace("1 4 2 5", "1 4 2"), "line 6: column 2 must have 4 numbers"),
        (ALIST + "\n1 2\n", "line 11: numbers go on"),
        (PAIRS.replace("3 6", "4 6"), "line 5: .* the columns are 1 to 3"),
        (PAIRS.replace("3 6", "2 6"), "line 5: row 2 lists column 2 twice"),
        (PAIRS.replace("3 6", "1 6"), r"line 2: column 1 has degree 1, but the lines \[4, 5\]"),
        (PAIRS.replace("6", "8"), "line 5: the value 8 is too large"),
        (SPLIT.replace("6", "-6"), "line 7: '-6'"),
        (SPLIT.replace("6", "6.5"), "line 7: '6.5'"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(path, text, message):
    with pytest.raises(InputError, match=f"h.txt: {message}"):
        read(path, text, "polynomial")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_cut_off_file_is_refused_with_its_last_line(path, layout):
    text = text_of(path, example(layout), layout)
    whole = len(re.sub(r"( 0)*\n$", "", text))
    for end in [m.start() for m in re.finditer(r"\s", text[:whole])][2:]:
        with pytest.raises(InputError, match=f"line {text[:end].count(chr(10)) + 1}: "):
            read(path, text[:end], FORMS[layout])


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "tabs": lambda text: text.replace(" ", "\t").rstrip(),
    "commas": lambda text: text.replace(" ", ",").replace("\n", ",,,\n"),
    "semicolons": lambda text: "sep=;\n" + re.sub(r"\d+", r'"\g<0>"', text).replace(" ", ";"),
    "blank lines": lambda text: text.replace("\n", " \n\n"),
    "comments": lambda text: "# 1 2\n% 3\n" + text.replace("\n", " // 4\n"),
    "titles": lambda text: "802.16e code, rate 1/2\nN M q\n" + text,
    "labels": lambda text: "```\n" + text.replace("\n", "\nDegrees:\n", 1) + "```\n",
    "floats": lambda text: re.sub(r"\d+", lambda m: f"{int(m[0]):.18e}", text),
    "wrapped": lambda text: re.sub(r"((?:\d+ ){10})", r"\1\n", text),
}


@pytest.mark.parametrize("saved", SAVED)
def test_files_read_alike_however_they_were_saved(path, saved):
    for layout, form in FORMS.items():
        h = example(layout)
        assert read(path, SAVED[saved](text_of(path, h, layout)), form) == h


@st.composite
def exports(draw):
    layout = draw(st.sampled_from(list(LAYOUTS)))
    q = 2 ** draw(st.integers(1, 8 if FORMS[layout] else 1))
    n, m = draw(st.integers(1, 7)), draw(st.integers(1, 5))
    places = st.tuples(st.integers(0, m - 1), st.integers(0, n - 1))
    entries = draw(st.dictionaries(places, st.integers(1, q - 1), min_size=1))
    forms = [f for f in COEFFICIENTS if f != "power+1" or LAYOUTS[layout].body != "alist"]
    h = Matrix(n, m, Field(q), *zip(*entries, strict=True), list(entries.values()))
    return h, layout, draw(st.sampled_from(forms))


@settings(max_examples=200)
@given(exports())
def test_what_is_written_is_read_back(path, export):
    h, layout, form = export
    text = text_of(path, h, layout, form)
    assert read(path, text, form) == h
    with contextlib.suppress(InputError):
        assert read(path, text) == h


@settings(max_examples=200)
@given(exports(), st.data())
def test_a_damaged_file_gives_a_matrix_or_an_input_error(path, export, data):
    words = re.split(r"(\s)", text_of(path, *export))
    slips = st.sampled_from(["", "\n", "0", "1", "2", "256", "9" * 5000, "1e99"]) | st.text(
        max_size=2
    )
    for _ in range(data.draw(st.integers(1, 3))):
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(slips)
    with contextlib.suppress(InputError):
        read(path, "".join(words), data.draw(st.sampled_from([None, *COEFFICIENTS])))


def test_an_export_harms_no_file(tmp_path):
    h, file = example("beidou"), tmp_path / "h.txt"
    h.write(file)
    h.write(file)
    for arguments, message in [
        ((file, "beidou"), "in the way"),
        ((tmp_path,), "in the way"),
        ((file / "below",), "cannot write"),
        ((tmp_path / "new", "binary_alist"), "holds no values"),
        ((tmp_path / "new", "qary_alist", "power+1"), "mistaken"),
        ((tmp_path / "new", "beidu"), "Did you mean 'beidou'"),
    ]:
        with pytest.raises(InputError, match=message):
            h.write(*arguments)
    assert list(tmp_path.iterdir()) == [file]
    assert read_matrix(file, "polynomial") == h
