"""Type I and type II HARQ with `nb-ldpc`, the relay, and the sign-off of the decoder."""

import numpy as np
import pytest
from scipy import stats

import hwmodel

NAME = "nb-ldpc-harq"


def points(sweep, packets, name=NAME, **changes):
    stop = {"max_frames": packets, "frame_errors": packets}
    changes = {"arithmetic": "fixed", "sweep.snr_db": sweep, "stop": stop, **changes}
    return hwmodel.run(name, overrides=changes, workers=1).points


# From an independent prototype: SNR, then throughput without and with the relay.
@pytest.mark.parametrize(
    ("changes", "rows"),
    [
        ({}, [(0, 0, 1.60), (5, 1.60, 2.58), (10, 3.45, 3.88), (30, 7.55, 7.59)]),
        (
            {"arithmetic": "float", "modulator.detector": "mmse"},
            [(10, 3.00, 3.84), (30, 5.69, 5.76)],
        ),
        ({"channel.coherence": "episode", "link.episode": 1}, [(5, 0.35, 2.58), (10, 3.35, 3.88)]),
        ({"combiner": "chase", "code.sent_steps": 1}, [(5, 0.01, 2.40), (20, 5.17, 5.17)]),
        ({"combiner": "chase"}, [(0, 0, 1.38), (20, 3.88, 3.88)]),
    ],
)
def test_throughput_is_that_of_the_prototype(changes, rows):
    sweep, *expected = map(list, zip(*rows, strict=True))
    for relay, wanted in zip(("none", "decode-forward"), expected, strict=True):
        curve = points(sweep, 256, relay=relay, **changes)
        assert [point["throughput"] for point in curve] == pytest.approx(wanted, abs=0.25)
        assert curve[0]["throughput_unit"] == "bit/s/Hz"
        assert len(curve[0]["bler_after"]) == (3 if "combiner" in changes else 9)


def test_at_a_high_snr_one_uncoded_slot_reaches_the_ceiling():
    (point,) = points(60, 64)
    assert (point["throughput"], point["mean_iterations"]) == (8 * 496 / 512, 0)
    assert point["throughput_interval"][1] == 7.75


@pytest.mark.parametrize(("position", "exponent"), [(0.5, 3.0), (0.8, 2.0), (0.3, 2.5)])
def test_the_relay_meets_its_closed_form(position, exponent):
    tables = {"code": {"name": "uncoded", "k": 64}, "modulator": "bpsk", "combiner": "chase"}
    relay = {"name": "decode-forward", "position": position, "exponent": exponent}
    more = {"relay": relay, "link.retransmissions": 1, "arithmetic": "float"}
    (point,) = points(-2.0, 20_000, "nc-harq", **tables, **more)

    def passes(gain):
        return stats.norm.cdf(np.sqrt(2 * 10**-0.2 * gain)) ** 64

    heard = passes(position**-exponent)
    second = heard * passes(1 + (1 - position) ** -exponent) + (1 - heard) * passes(2)
    assert point["fer"] == pytest.approx(1 - second, abs=0.012)
    assert point["events"]["relayed_slots"] / 20_000 == pytest.approx(heard, abs=0.012)


def test_a_relay_forwards_the_wrong_word_that_passed_its_crc():
    class Misled(hwmodel.Relay):
        capabilities, gains_db = frozenset({"harq"}), (40.0, 40.0)

        def listen(self, code, buffers):
            wrong = code.word(1 - code.decode(buffers).word.bits[:, : code.payload_bits])
            soft = hwmodel.kernels.Soft.of(1.0 - 2.0 * wrong)
            return hwmodel.Attempt(soft, np.ones(len(soft), bool), np.ones(len(soft), int))

    parts = (
        hwmodel.load_experiment("nc-harq", {"combiner": "chase"}).build_link("float").setup.parts
    )
    link = hwmodel.create("link", "harq", **parts, relay=Misled(None, hwmodel.Setup()))
    outcome = link.simulate(hwmodel.Batch("snr_db", 0.0, hwmodel.Draws(1, 0.0, range(4))))
    assert (outcome.counts["undetected"].tolist(), outcome.bit_errors.tolist()) == (
        [1] * 4,
        [1032] * 4,
    )


@pytest.mark.parametrize("name", [NAME, "nc-harq"])
def test_the_relay_also_serves_lte_transport_blocks(name):
    changes = {"code.name": "lte-transport", "code.early_stop": "none", "combiner": "ir"}
    alone, helped = (
        points(0, 128, name, relay=r, **changes)[0] for r in ("none", "decode-forward")
    )
    assert helped["throughput_interval"][0] > 1.25 * alone["throughput"]


def test_a_packet_with_a_relay_can_be_replayed_alone():
    link = hwmodel.load_experiment(NAME).build_link("fixed")
    whole, alone = (
        link.simulate(hwmodel.Batch("snr_db", -2.5, hwmodel.Draws(1, -2.5, frames)))
        for frames in (range(200), [150, 3, 77])
    )
    assert len(set(whole.counts["retransmissions"])) > 1
    for name in ("bit_errors", "frame_errors"):
        assert getattr(alone, name).tolist() == getattr(whole, name)[[150, 3, 77]].tolist()
    assert alone.counts["iterations"].tolist() == whole.counts["iterations"][[150, 3, 77]].tolist()


@pytest.mark.parametrize(
    "changes",
    [{"combiner": "nc-cc", "relay": "none"}, {"modulator.qm": 2}, {"modulator": "sc-fdma"}],
)
def test_bit_llrs_serve_where_symbols_do_not(changes):
    if changes.get("modulator") == "sc-fdma":
        changes = changes | {"channel": "epa", "code.symbols": 288, "code.steps": 1}
    (point,) = points(12, 64, **changes)
    assert point["fer"] < 0.1 < point["bler_after"][0] + ("combiner" in changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"combiner": "nc-cc"}, "lacks the capability 'plain'"),
        ({"channel": "rayleigh"}, "lacks the capability 'streams'"),
        ({"channel.paths": 30}, "guard"),
        ({"link.rounds": 6}, "over the limit"),
        ({"link.sent_bits": 6}, "sent_steps"),
        ({"relay.position": 1}, "position"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(changes, message):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.load_experiment(NAME, changes)


@pytest.mark.slow
@pytest.mark.usefixtures("verilator")
def test_the_sign_off_passes_on_the_link_s_traffic():
    changes = {"code.symbols": 32, "code.iterations": 6, "signoff.target": 0.05}
    changes |= {"sweep.snr_db": [-4, -3, -2, -1, 0, 1, 20], "stop.max_frames": 4000}
    changes |= {"signoff.floor_frames": 2000}
    outcome = hwmodel.signoff(NAME, overrides=changes, workers=1)
    assert [check.status for check in outcome.checks] == ["pass"] * 3
    assert "8 frames are link traffic" in outcome.checks[1].detail
