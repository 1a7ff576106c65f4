import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import experiment
from hwmodel import InputError, load_experiment

TEXT = """\
# Eb/N0 ± 0.1 dB
seed = 1
arithmetic = ["float", "fixed"]
link = { name = "point-to-point" }
modulator = { name = "bpsk" }
channel = { name = "awgn" }

[code]
name = "lte-turbo"
k = 6144
iterations = 6
formats = { llr = "fxp-s6/2" }

[sweep]
ebn0_db = [0.5, 0.6, 0.7]

[stop]
frame_errors = 100
max_frames = 100_000

[signoff]
blocks = ["turbo-decoder"]
metric = "fer"
target = 1e-2
max_loss_db = 0.1
"""


def loaded(folder, content, *overrides):
    path = folder / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_experiment(path, overrides)


def test_every_default_is_resolved_and_reads_back_the_same(tmp_path):
    tables = loaded(tmp_path, TEXT).to_dict()
    assert (tables["format_version"], tables["random"]) == (1, {"arithmetic_version": 1})
    assert (tables["code"]["window"], tables["code"]["arithmetic_version"]) == (None, 1)
    assert tables["code"]["formats"]["extrinsic"] == {
        "format": "fxp-s8/2",
        "rounding": "half-away",
        "overflow": "symmetric",
    }
    assert load_experiment(tables).to_dict() == tables


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r", " \n\n\t"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    assert loaded(tmp_path, TEXT.replace("\n", newline).encode(encoding)) == loaded(tmp_path, TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k = 6144", "k = 1723", "code.k: 1723 .* 1696 or 1728"),
        ("k = 6144", "k = 61 44", "at line 10.*'k = 61 44'"),
        ("k = 6144", "k = 40.5", "code.k = 40.5 is not allowed"),
        (
            "iterations",
            "iteratoins",
            "code.iteratoins is not a known key. Did you mean 'iterations'",
        ),
        ("[stop]", "[stopp]", "stopp is not a known key. Did you mean 'stop'"),
        ("max_frames", "max_frame", "stop.max_frame .* Did you mean 'max_frames'"),
        ("= 100\n", "= 0\n", "stop.frame_errors = 0"),
        ('"awgn"', '"agwn"', "no channel named 'agwn'. Did you mean 'awgn'"),
        ('channel = { name = "awgn" }', "", "needs a channel"),
        ('channel = { name = "awgn" }', "channel = 3", "channel = 3 .* a table"),
        ("seed = 1", 'relay = "none"', "has no relay"),
        ("seed = 1", "format_version = 2\nnew = 1", "format_version = 2 .* Upgrade hwmodel"),
        ('"fixed"]', '"fixd"]', r"arithmetic\[1\] = 'fixd'"),
        ("ebn0_db", "ebno_db", "Did you mean 'ebn0_db'"),
        ("0.6,", "nan,", r"sweep.ebn0_db\[1\] = nan"),
        ("0.6,", "true,", r"sweep.ebn0_db\[1\]: must be a number"),
        ("[0.5, 0.6, 0.7]", "[]", "sweep.ebn0_db"),
        ("[0.5, 0.6, 0.7]", str(list(range(1001))), "at most 1000"),
        ("[sweep]", "[sweep]\nesn0_db = 1", "exactly one key"),
        ("fxp-s6/2", "6 bits", "code.formats.llr: '6 bits' is not a format"),
        ("target = 1e-2", "target = 2", "signoff: target = 2 must be below 1"),
        ("seed = 1", "#" * 2**20, "over the limit of 1 MiB"),
        ("seed = 1", "seed = " + "[" * 5000, "not valid TOML"),
        ("seed", "\0", "not a text file"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        loaded(tmp_path, TEXT.replace(old, new))


def test_an_unknown_name_offers_the_nearest_bundled_one(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'lte-turbo'"):
        load_experiment("lte_turbo")
    with pytest.raises(InputError, match="neither a file"):
        load_experiment(tmp_path)


def test_set_takes_toml_values_and_bare_words(tmp_path):
    changes = ["code.k=40", "code.formats.llr.rounding=floor", "code.scaling=x-(x>>2)"]
    changes += ["sweep.esn0_db=[2, 1]", "arithmetic=ideal", "stop.max_frames=1e6"]
    tables = loaded(tmp_path, TEXT, *changes).to_dict()
    assert (tables["code"]["k"], tables["code"]["scaling"]) == (40, "x-(x>>2)")
    assert list(tables["code"]["formats"]["llr"].values()) == ["fxp-s6/2", "floor", "symmetric"]
    assert (tables["sweep"], tables["arithmetic"]) == ({"esn0_db": [1, 2]}, ["ideal"])
    assert tables["stop"] == {"frame_errors": 100, "max_frames": 10**6}


@pytest.mark.parametrize(
    "change", ["code.k", "=4", "code..k=4", "code.k=", "code.k.x=1", "arithmetic=[float]"]
)
def test_a_bad_set_is_refused(change):
    with pytest.raises(InputError, match="--set"):
        load_experiment("lte-turbo", [change])


def test_changing_a_plugin_drops_only_what_the_file_gave_the_old_one():
    changed = load_experiment("lte-turbo", ["code.k=100", "code.name=uncoded"])
    assert changed.to_dict()["code"]["k"] == 100
    assert "code.iterations" in changed.notes[0]
    assert "code.formats.metric" in changed.notes[0]
    with pytest.raises(InputError, match=r"code\.iterations is not a known key"):
        load_experiment("lte-turbo", ["code.iterations=2", "code.name=rsc"])


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.just("s6/2"),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=4,
)
KEYS = [
    "seed",
    "arithmetic",
    "link",
    "code",
    "code.name",
    "sweep",
    "sweep.ebn0_db",
    "stop",
    "signoff",
]
KEYS += [f"code.{key}" for key in load_experiment("lte-turbo").to_dict()["code"]]
KEYS += [
    "code.formats.llr",
    "code.formats.metric.format",
    "signoff.blocks",
    "random",
    "format_version",
]


@settings(max_examples=600)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_of_any_key_is_taken_or_refused_without_a_traceback(key, value):
    try:
        tables = load_experiment(experiment(arithmetic=["float", "fixed"]), {key: value}).to_dict()
    except InputError:
        return
    assert load_experiment(tables).to_dict() == tables


def test_a_loaded_experiment_is_checked_again_only_once_it_has_changed(monkeypatch):
    loaded, built = load_experiment("lte-turbo", ["code.k=40"]), []
    build = type(loaded).build_link
    monkeypatch.setattr(type(loaded), "build_link", lambda *given: built.append(1) or build(*given))
    again = load_experiment(loaded)
    assert (again, built) == (loaded, [])
    assert load_experiment(loaded, ["seed=1"]) == loaded
    assert built
    again.document.code["k"] = 41
    assert loaded.document.code["k"] == 40
    with pytest.raises(InputError, match="41"):
        load_experiment(again)
