"""Every pair of built-in plugins delivers its bits, or is refused with what it lacks."""

import itertools

import pytest

import hwmodel
from compatibility import KINDS, IncompatibleError, Survey, attempt, built_in
from compatibility_page import PAGE, render
from hwmodel_plugins.channels.awgn import Awgn

NAMES = built_in()
PLAIN = {"link": ["point-to-point"], "code": ["uncoded"], "modulator": ["bpsk"]}


def test_every_pair_runs_or_is_refused_as_the_page_says():
    survey = Survey(NAMES)
    sizes = [len(NAMES[kind]) for kind in KINDS]
    assert all(sizes)
    assert len(survey.running) + len(survey.refused) == sum(
        a * b for a, b in itertools.combinations(sizes, 2)
    )
    assert PAGE.read_text() == render(survey), "run `python tests/manual/compatibility_page.py`"


def assert_all_run(**names):
    for chosen in itertools.product(*names.values()):
        assert attempt(frozenset(zip(names, chosen, strict=True))) is None, chosen


@pytest.mark.parametrize("code", NAMES["code"])
def test_point_to_point_runs_with_every_qam_order_and_single_antenna_channel(code):
    orders = ["bpsk", "qpsk", "16qam", "64qam"]
    channels = [name for name in NAMES["channel"] if name != "mimo"]
    assert_all_run(link=["point-to-point"], code=[code], modulator=orders, channel=channels)


def test_harq_runs_with_every_code_under_chase():
    air = {"modulator": ["qpsk"], "channel": ["awgn"]}
    assert_all_run(link=["harq"], code=NAMES["code"], combiner=["chase"], **air)


def test_multiuser_runs_with_both_trellis_codes():
    air = {"modulator": ["bpsk"], "channel": ["awgn"]}
    assert_all_run(link=["multiuser"], code=["rsc", "lte-turbo"], relay=["multiuser-code"], **air)


class FlipsOneBit(Awgn):
    def transmit(self, symbols, transmission):
        reception = super().transmit(symbols, transmission)
        reception.samples[-1, -1] *= -1
        return reception


class Noiseless(Awgn):
    def transmit(self, symbols, transmission):
        return hwmodel.Reception(symbols, transmission.n0)


class RefusesLate(Awgn):
    def transmit(self, symbols, transmission):
        self.require("memory", "link 'point-to-point'")


class RefusesVaguely(Awgn):
    def __init__(self, params, setup):
        raise hwmodel.InputError("that does not work.")


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (FlipsOneBit, "deliver wrong bits"),
        (Noiseless, "count no errors"),
        (RefusesLate, "load, but then fail"),
        (RefusesVaguely, "for no capability"),
    ],
)
def test_a_planted_plugin_is_found(channel, message, monkeypatch):
    name = channel.__name__
    monkeypatch.setitem(hwmodel.interfaces.registry._loaded, ("channel", name), channel)
    with pytest.raises(IncompatibleError, match=f"'{name}'.*{message}"):
        Survey(PLAIN | {"channel": ["awgn", name]})


def test_a_pair_that_only_a_length_keeps_from_running_is_no_refusal():
    with pytest.raises(IncompatibleError, match="for no capability"):
        Survey(PLAIN | {"code": ["lte-turbo"], "modulator": ["sc-fdma"], "channel": ["awgn"]})
