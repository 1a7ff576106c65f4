"""Names in another letter case, and the schema that editors complete them from."""

import re
import shutil
import tomllib

import jsonschema
import pytest

import hwmodel
from helpers import ROOT, experiment
from hwmodel.sim import bundled_experiments


@pytest.mark.parametrize("name", bundled_experiments())
def test_an_experiment_reads_the_same_in_capitals(tmp_path, name):
    text = bundled_experiments()[name].read_text().upper()
    file = tmp_path / "loud.toml"
    file.write_text(re.sub(r"\b(TRUE|FALSE)\b", lambda word: word[0].lower(), text), "utf-16")
    changes = ["stop.max_frames=7", "Seed=3"]
    loud, plain = (hwmodel.load_experiment(source, changes).to_dict() for source in (file, name))
    for tables in (loud, plain):
        # A sign-off checks these against the link when it runs.
        tables["signoff"]["link"] = {k.lower(): v for k, v in tables["signoff"]["link"].items()}
    assert loud == plain


def test_one_key_in_two_cases_is_refused():
    with pytest.raises(hwmodel.InputError, match="k and K are the same key"):
        hwmodel.load_experiment(experiment(code={"name": "rsc", "k": 40, "K": 48}))


def test_a_dut_file_reads_the_same_in_capitals_but_for_its_ports(tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "own_decoder", tmp_path / "own")
    text = (folder / "decoder.toml").read_text()
    kept = r'"(?:snk|src|siso|soft|clk|reset)[^"]*"'
    loud = re.sub(rf"{kept}|[a-z]+", lambda m: m[0] if m[0][0] == '"' else m[0].upper(), text)
    (folder / "loud.toml").write_text(loud)
    plain, loud = (hwmodel.load_dut(folder / name) for name in ("decoder.toml", "loud.toml"))
    assert loud.block().params == plain.block().params
    assert loud.rtl().streams == plain.rtl().streams


def test_a_vector_set_reads_the_same_with_names_in_capitals(tmp_path):
    vectors = hwmodel.VectorSet.generate(hwmodel.create("block", "Box-Plus", Rule="MIN-SUM"))
    vectors.save(tmp_path)
    for file in [*tmp_path.iterdir()]:
        file.rename(file.with_name(file.name.upper()))
    assert hwmodel.VectorSet.load(tmp_path).files() == vectors.files()


@pytest.fixture(scope="module")
def validator():
    schema = hwmodel.experiment_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("name", bundled_experiments())
def test_the_schema_takes_bundled_experiments(validator, name):
    validator.validate(tomllib.loads(bundled_experiments()[name].read_text()))


@pytest.mark.parametrize(
    "tables",
    [
        {"code": {"name": "lte-turbo", "iteration": 4}},
        {"code": {"name": "lte-turbo", "formats": {"lrr": "s6/2"}}},
        {"code": {"name": "rsc", "algorithm": "viterbi"}},
        {"channel": "awgm"},
        {"stop": {"frame_errors": 0}},
    ],
)
def test_the_schema_refuses_what_the_reader_refuses(validator, tables):
    assert validator.is_valid(experiment(arithmetic="fixed", sweep={"ebn0_db": 1}))
    assert not validator.is_valid(experiment(**tables))
    with pytest.raises(hwmodel.InputError):
        hwmodel.load_experiment(experiment(**tables))
