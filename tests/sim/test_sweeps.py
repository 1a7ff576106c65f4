"""Sweeps given as a range, and those whose points the run places."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hwmodel
from helpers import experiment
from hwmodel import InputError
from hwmodel.sim.placing import MAX_PLACED, place
from hwmodel.sim.sweeps import Descent
from hwmodel.sim.tables import Stop


def sweep_of(sweep, *changes):
    return hwmodel.load_experiment(experiment(sweep=sweep), changes).to_dict()["sweep"]


def test_a_range_gives_the_values_that_a_user_would_type():
    steps = {"from": -0.2, "to": 0.35, "step": 0.1}
    assert sweep_of({"ebn0_db": [steps, 2]}) == {"ebn0_db": [-0.2, -0.1, 0, 0.1, 0.2, 0.3, 2]}
    assert sweep_of({"esn0_db": steps}, "sweep.step=0.5") == {"esn0_db": [-0.2, 0.3]}


@pytest.mark.parametrize(
    ("sweep", "changes", "key"),
    [
        ({"down_to": 1e-3}, [], "ebn0_db"),
        ({"esn0_db": {"Down_To": 1e-3}}, [], "esn0_db"),
        ({"esn0_db": [1, 2]}, ["sweep.down_to=1e-3"], "esn0_db"),
        ({"ebn0_db": [1, 2]}, ["sweep.esn0_db.down_to=1e-3"], "esn0_db"),
        ({"down_to": 0.1}, ["sweep.down_to=1e-3"], "ebn0_db"),
    ],
)
def test_down_to_keeps_the_swept_quantity(sweep, changes, key):
    resolved = sweep_of(sweep, *changes)
    assert (list(resolved), resolved[key]["down_to"]) == ([key], 1e-3)
    assert sweep_of(resolved) == resolved


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"down_to": 0}, "sweep.down_to = 0 is not allowed"),
        ({"ebn0_db": {"down_to": 2}}, "sweep.ebn0_db.down_to = 2 is not allowed"),
        ({"ebn0_db": {"downto": 0.1}}, "Did you mean 'down_to'"),
        ({"down_to": 0.1, "from": 5, "to": 4}, "must not be above"),
        ({"down_to": 0.1, "ebn0_db": [1]}, "both ebn0_db and down_to"),
        ({"ebn0_db": {"from": 0, "to": 1}}, "step is missing"),
        ({"ebn0_db": {"from": 1, "to": 0, "step": 1}}, "must rise"),
        ({"ebn0_db": {"from": 0, "to": 5000, "step": 2500}}, "1000"),
    ],
)
def test_a_bad_sweep_is_named(sweep, message):
    with pytest.raises(InputError, match=message):
        sweep_of(sweep)


def placed(fer, lag=0.0, **keys):
    """The points on a curve that is known exactly, and the number of probes."""
    stop, probes = Stop(max_frames=10**9), 0
    asking = place(Descent(**keys), "fixed", stop, "snr_db")
    ask = next(asking)
    while True:
        probes += ask.is_probe
        rate = fer(ask.value - lag * (ask.arithmetic == "fixed"))
        point = {"fer": rate, "fer_interval": [0, max(rate, 4e-9)], "frame_errors": rate * 1e9}
        try:
            ask = asking.send(point)
        except StopIteration as end:
            return end.value, probes


@settings(max_examples=150)
@given(st.floats(-50, 50), st.floats(0.03, 5), st.floats(0, 3), st.sampled_from([0.1, 1e-3, 1e-6]))
def test_any_waterfall_is_found_and_followed_to_the_rate(middle, width, lag, down_to):
    def fer(value):
        return stats.norm.sf((value - middle) / width)

    (values, warning), probes = placed(fer, lag, down_to=down_to)
    rates = [fer(value - lag) for value in values]
    assert (warning, rates[0] > 0.4, rates[-1] <= down_to) == (None, True, True)
    assert sum(rate <= down_to for rate in rates) <= 2
    assert all(a < 30 * b for a, b in itertools.pairwise(rates))
    assert (len(values) < 30, probes < 40) == (True, True)


@pytest.mark.parametrize("floor", [1.0, 0.3, 1e-3])
def test_a_floor_ends_the_search_with_a_warning(floor):
    def fer(value):
        return max(stats.norm.sf(value / 0.2), floor)

    (values, warning), _ = placed(fer, down_to=1e-5)
    assert (len(values) < 30, "ends short of FER 1e-05" in warning) == (True, True)
    (values, _), probes = placed(fer, down_to=1e-5, step=0.25, **{"from": -1})
    assert (values[:3], len(values), probes) == ([-1, -0.75, -0.5], MAX_PLACED, 0)


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_a_run_stops_where_the_closed_form_passes_the_rate(channel):
    def ber(db):
        snr = 10 ** (db / 10)
        return (
            stats.norm.sf((2 * snr) ** 0.5)
            if channel == "awgn"
            else (1 - (snr / (1 + snr)) ** 0.5) / 2
        )

    sweep = {"down_to": 1e-4, "metric": "ber"}
    tables = experiment(code={"name": "uncoded", "k": 50}, channel=channel, sweep=sweep, stop={})
    result = hwmodel.run(tables, workers=1)
    values = [point["ebn0_db"] for point in result.points]
    assert (result.complete, result.warnings, 5 <= len(values) <= 25) == (True, [], True)
    assert ber(values[-1]) < 1.25e-4
    assert ber(values[-2]) > 0.8e-4
    listed = hwmodel.run(tables, overrides={"sweep.ebn0_db": values}, workers=1)
    assert listed.points == result.points


def test_too_few_frames_for_the_rate_get_a_warning():
    tables = experiment(sweep={"down_to": 1e-7}, stop={"max_frames": 500})
    (warning,) = hwmodel.run(tables, workers=1).warnings
    assert "Raise stop.max_frames to reach FER 1e-07" in warning


def test_what_needs_listed_values_says_so():
    tables = experiment(sweep={"down_to": 0.1})
    with pytest.raises(InputError, match="Name one, as with --at"):
        hwmodel.ranges(tables)
    with pytest.raises(InputError, match="not down_to"):
        hwmodel.reproduce({"title": "A", "curves": {"a": tables}})
    with pytest.raises(InputError, match="not down_to"):
        hwmodel.reproduce(
            {"title": "A", "curves": {"a": experiment()}}, overrides="sweep.down_to=0.1"
        )
