"""What a receiver knows of its channel: an error in N0, and a combiner's view of a reception."""

import numpy as np
import pytest

import hwmodel

PARTS = {"code": {"name": "rsc", "k": 141}, "modulator": "qpsk", "channel": "awgn"}
SOFT_NC = {"name": "soft-nc", "training_bits": 1000}

pytestmark = pytest.mark.usefixtures("registry")


def run(link, snr_db, **tables):
    key = "esn0_db" if link["name"] == "point-to-point" else "snr_db"
    whole = PARTS | {"link": link, "sweep": {key: snr_db}, "stop": {"max_frames": 64}} | tables
    return hwmodel.run(whole, workers=1).points[0]


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("point-to-point", {}),
        ("harq", {"combiner": "chase", "relay": "decode-forward"}),
        ("harq", {"combiner": "chase", "relay": "amplify-forward"}),
        ("two-way", {"relay": "amplify-forward"}),
        ("two-way", {"relay": SOFT_NC}),
        ("multiuser", {"relay": "repeat"}),
        ("multiuser", {"relay": "amplify-forward"}),
    ],
)
def test_every_receiver_takes_the_wrong_n0_for_the_same_samples(name, tables):
    seen = []

    @hwmodel.register("watching")
    class Watching(hwmodel.plugin_class("modulator", "qpsk")):
        def demodulate(self, reception):
            seen.append(reception)
            return super().demodulate(reception)

    def receptions(error_db):
        link = {"name": name, "noise_error_db": error_db}
        run(link, -30.0, modulator="watching", **tables)
        kept, seen[:] = seen[-2:], []
        return kept

    for right, wrong in zip(receptions(0), receptions(3), strict=True):
        assert wrong.n0 == pytest.approx(right.n0 * 10**0.3)
        assert np.array_equal(wrong.samples, right.samples)


def test_max_log_ignores_the_error_and_log_map_does_not():
    def errors(algorithm, error_db):
        link = {"name": "point-to-point", "noise_error_db": error_db}
        code = {"name": "lte-turbo", "k": 512, "algorithm": algorithm}
        return run(link, -0.3, code=code)["bit_errors"]

    # A power of two scales every float exactly.
    quarter = 20 * np.log10(2)
    assert errors("max-log", quarter) == errors("max-log", 0)
    assert errors("log-map", quarter) > 20 * errors("log-map", 0)


def test_a_combiner_reads_the_reception_behind_its_llrs():
    calls = []

    @hwmodel.register("reading")
    class Reading(hwmodel.Combiner):
        capabilities = frozenset({"harq"})

        def run(self, exchange):
            packets = np.arange(len(exchange))[::-1]
            buffers, heard = exchange.receive(packets, 0)
            calls.append((buffers.values, heard))
            exchange.acknowledge(packets, exchange.code.decode(buffers))

    link, channel = {"name": "harq", "noise_error_db": 10}, {"name": "rayleigh", "antennas": 2}
    code = {"name": "uncoded", "k": 9000}
    run(link, 0.0, combiner="reading", modulator="bpsk", channel=channel, code=code, stop={})
    llr, heard = calls[0]
    assert (heard.n0, heard.gain.shape[1:], len(llr) > 64) == (10, (2, 9000), True)
    assert np.allclose(
        llr, 4 * (heard.gain.conj() * heard.samples).sum(axis=1).real / 10, atol=1e-5
    )


@pytest.mark.parametrize("relay", ["soft-nc", "hard-nc"])
def test_a_limit_that_the_format_caps_is_noted(relay):
    def notes(message):
        changes = {"relay.name": relay, "relay.formats.message": message}
        return [n for n in hwmodel.load_experiment("two-way-relay", changes).notes if "limit" in n]

    (note,) = notes("s6/2")
    assert "relay.limit = 25 is over the 7.75" in note
    assert not notes("s8/2")
