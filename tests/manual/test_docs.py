import re
import tomllib

import pytest

import hwmodel
import reference_page
from helpers import PAGES, ROOT, blocks


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch, request, registry):
    monkeypatch.chdir(tmp_path)
    for example in blocks(page, "python"):
        if "cosim" in example:
            request.getfixturevalue("verilator")
        assert "assert " in example
        exec(example, {"__name__": "__main__"})


def test_the_plugin_reference_is_that_of_the_models():
    assert reference_page.PAGE.read_text() == reference_page.render(), "generate the page again"


def test_the_example_experiment_loads():
    (tables,) = map(tomllib.loads, blocks(ROOT / "docs" / "guides/experiments.md", "toml"))
    (budget,) = map(tomllib.loads, blocks(ROOT / "docs" / "guides/signoff.md", "toml"))
    assert hwmodel.load_experiment(tables | budget).document.signoff.blocks == ["turbo-decoder"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = (page.parent / path if path else page).read_text()
        headings = re.findall(r"^#+ (.*)", target, re.MULTILINE)
        assert not anchor or anchor in [h.lower().replace(" ", "-").rstrip("*") for h in headings]
