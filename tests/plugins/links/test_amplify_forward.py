"""Relays that forward samples, on every link, against the closed forms of uncoded links."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import hwmodel
from hwmodel_plugins.links.amplified import amplify, second_hop
from hwmodel_plugins.links.phy_chain import PhyChain

RELAY = {"name": "amplify-forward"}
UNCODED = {"code": {"name": "uncoded", "k": 500}, "modulator": "qpsk", "channel": "awgn"}


def point(link, snr_db, frames=600, **tables):
    stop = {"max_frames": frames, "frame_errors": frames}
    whole = UNCODED | {"link": link, "relay": RELAY, "sweep": {"snr_db": snr_db}, "stop": stop}
    return hwmodel.run(whole | tables, workers=1).points[0]


def two_hops(first, second):
    return first * second / (first + second + 1)


def assert_qpsk_at(measured, snr):
    assert measured["ber"] == pytest.approx(stats.norm.sf(np.sqrt(snr)), rel=0.025)


@pytest.mark.parametrize("slots", [2, 3, 4])
def test_harq_adds_the_source_and_the_relay_in_turn(slots):
    link = {"name": "harq", "retransmissions": slots - 1}
    measured = point(link, -7.0, combiner="chase", relay=RELAY | {"position": 0.4, "exponent": 2})
    snr = 10**-0.7
    relayed = two_hops(snr / 0.4**2, snr / 0.6**2)
    assert_qpsk_at(measured, (slots + 1) // 2 * snr + slots // 2 * relayed)
    assert measured["events"] == {"relayed_slots": 600 * (slots // 2)}


@pytest.mark.parametrize("first_db", [None, 4.0])
def test_multiuser_adds_each_users_two_ways(first_db):
    link = {"name": "multiuser", "direct_snr_db": -3, "user_relay_snr_db": first_db}
    second = 10**0.5 / 2
    relayed = second if first_db is None else two_hops(10 ** (first_db / 10) / 2, second)
    assert_qpsk_at(point(link, 5.0), 10**-0.3 / 2 + relayed)


def test_two_way_users_take_their_own_signal_out_of_the_sum():
    measured = point({"name": "two-way", "symbols": 750, "exponent": 3}, -4.0)
    snr, hop = 10**-0.4, 8 * 10**-0.4
    assert (measured["user_symbols"], measured["relay_symbols"]) == (250, 250)
    assert_qpsk_at(measured, snr + hop**2 / (4 * hop + 2))


@pytest.mark.parametrize(
    ("modulator", "channel", "params"),
    [
        ("bpsk", "awgn", {}),
        ("16qam", "rayleigh", {"antennas": 2}),
        ("mimo-ofdm", "mimo", {}),
    ],
)
def test_the_relay_has_unit_energy_and_the_destination_white_noise(modulator, channel, params):
    parts = hwmodel.create("modulator", modulator), hwmodel.create("channel", channel, **params)
    chain, draws = PhyChain(*parts, 1024), hwmodel.Draws(1, 0.0, range(256))
    first, second = (hwmodel.Transmission(0.5, draws.within(hop)) for hop in "ab")
    symbols = chain.modulate(draws.bits("source", 1024), first)
    sent = amplify(hwmodel.create("relay", "amplify-forward"), chain.receive(symbols, first))
    assert np.mean(np.abs(sent.samples) ** 2) == pytest.approx(1, rel=0.02)
    got = second_hop(chain, sent, second, np.full(256, 3, np.float32))
    if channel == "mimo":
        wanted = np.einsum("fasw,ftsw->fatw", got.gain, symbols.reshape(256, -1, 2, 64))
        noise = (got.samples - wanted.reshape(256, 2, -1)).swapaxes(0, 1).reshape(2, -1)
    else:
        noise = (got.samples - got.gain * symbols).reshape(1, -1)
    n0 = 0.25 if modulator == "bpsk" else 0.5
    assert noise @ noise.conj().T / noise.shape[1] == pytest.approx(
        n0 * np.eye(len(noise)), abs=0.01
    )


def test_a_relayed_slot_has_the_version_and_the_scrambling_of_the_one_before():
    code = {"name": "lte-transport", "tbs": 40, "g": 48, "qm": 2}
    code["scrambling"] = {"rnti": 5, "cell_id": 1}
    measured = point({"name": "harq"}, 20.0, 64, code=code, combiner="ir")
    # One version is too short to decode, and the relay can only repeat it.
    assert measured["bler_after"][:3] == [1, 1, 0]


@pytest.mark.usefixtures("registry")
def test_packets_at_different_turns_may_share_a_call():
    @hwmodel.register("staggered")
    class Staggered(hwmodel.plugin_class("combiner", "chase")):
        def run(self, exchange):
            packets = np.arange(len(exchange))
            early, late = packets[::2], packets[1::2]
            buffers = hwmodel.kernels.Soft.zeros(len(packets), exchange.code.size)
            buffers.put(early, exchange.send(early, 0))
            buffers, heard = exchange.receive(packets, 0, buffers)
            assert (heard.gain[late] == 1).all()
            assert (heard.gain[early] != 1).all()
            buffers.put(late, exchange.send(late, 0, buffers[late]))
            exchange.acknowledge(packets, exchange.code.decode(buffers))

    link = {"name": "harq", "retransmissions": 1}
    usual, staggered = (point(link, -7.0, 64, combiner=name) for name in ("chase", "staggered"))
    assert staggered["bit_errors"] == usual["bit_errors"]


@pytest.mark.usefixtures("registry")
def test_a_relay_that_breaks_the_shapes_is_named():
    @hwmodel.register("short")
    class Short(hwmodel.plugin_class("relay", "amplify-forward")):
        def amplify(self, heard):
            return hwmodel.Amplified(dataclasses.replace(heard, samples=heard.samples[:, 1:]), 1)

    with pytest.raises(hwmodel.InputError, match="relay 'short' must keep the shapes"):
        point({"name": "multiuser"}, 0.0, relay="short")


def test_a_two_way_relay_needs_as_many_symbols_as_a_user():
    with pytest.raises(hwmodel.InputError, match=r"too few for two users .* and a relay"):
        point({"name": "two-way", "symbols": 700, "user_symbols": 250}, 0.0)
