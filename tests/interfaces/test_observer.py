"""One observer gets what a link reports, and leaves the link as it was."""

import numpy as np
import pytest

import hwmodel
from hwmodel import Observer

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")

RELAY = {"code.k": 32, "relay.training_bits": 4096, "relay.least_error": 0}
SMALL = {
    "lte-turbo": {"code.k": 40},
    "nc-harq": {"code.tbs": 16, "code.g": 160},
    "two-way-relay": RELAY,
    "multiuser-relay": {"code.k": 20},
}


def built(name, changes):
    experiment = hwmodel.load_experiment(name, changes)
    batch = hwmodel.Batch(experiment.sweep_key, 0.0, hwmodel.Draws(1, 0.0, range(8)))
    return experiment.build_link("fixed"), batch


@pytest.mark.parametrize("name", SMALL)
def test_observing_changes_no_count_and_no_attribute_of_the_code(name):
    link, batch = built(name, SMALL[name])
    code, observer = link.setup.parts["code"], Observer(saturations=True, traffic=True)
    alone = hwmodel.create("code", code.name, arithmetic="fixed", **code.params.model_dump())
    observed = link.simulate_observed(batch, observer)
    records = len(observer.records)
    plain = link.simulate(batch)
    assert np.array_equal(observed.bit_errors, plain.bit_errors)
    assert observed.tallies.keys() > plain.tallies.keys()
    assert len(observer.records) == records > 0
    assert {record.label for record in observer.records} == {f"{batch.key} = 0"}
    assert vars(code).keys() == vars(alone).keys()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("two-way-relay", RELAY),
        ("nc-harq", {"link.adaptation": {"formats": [[16, 160, 2]], "table_packets": 100}}),
    ],
)
def test_training_on_the_first_batch_is_not_recorded(name, changes, monkeypatch):
    monkeypatch.setattr(hwmodel, "cached", lambda inputs, owners, compute: compute())
    link, batch = built(name, changes)
    first, second = Observer(traffic=True), Observer(traffic=True)
    for observer in (first, second):
        link.simulate_observed(batch, observer)
    assert len(first.records) == len(second.records) > 0


def test_a_link_reaches_the_observer_through_its_batch():
    batch = hwmodel.Batch("snr_db", 0.0, hwmodel.Draws(1, 0.0, [0]))
    observer, record = Observer(traffic=True), hwmodel.Record("step", "here", {})
    with observer.listening():
        batch.tap(record)
    assert observer.records == [record]
    assert batch.tap is None
