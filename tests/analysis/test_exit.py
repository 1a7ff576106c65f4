"""EXIT charts, against closed forms and the real decoder."""

import csv
import json
import math

import numpy as np
import pytest
from scipy import integrate, stats
from typer.testing import CliRunner

import hwmodel
from helpers import experiment
from hwmodel.analysis.information import Information, j_function, j_inverse
from hwmodel.analysis.tunnel import RESOLUTION_DB, lowest_open, tunnel_of
from hwmodel.cli import app

SHORT = {"code.k": 1024, "code.iterations": 10}


def column(curve, name):
    return np.array([point[name] for point in curve])


@pytest.mark.parametrize("sigma", [0.3, 2.0, 5.0, 9.0])
def test_the_j_function_is_its_integral(sigma):
    def lost(llr):
        return stats.norm.pdf(llr, sigma**2 / 2, sigma) * np.logaddexp(0, -llr) / math.log(2)

    exact = 1 - integrate.quad(lost, sigma**2 / 2 - 12 * sigma, sigma**2 / 2 + 12 * sigma)[0]
    assert j_function(sigma) == pytest.approx(exact, abs=1e-8)
    assert j_inverse(exact) == pytest.approx(sigma, abs=1e-3)


def test_half_a_bit_needs_the_known_snr_of_bpsk():
    """The capacity of BPSK is 1/2 at Eb/N0 = 0.187 dB, where sigma^2 = 4 Eb/N0."""
    assert 10 * math.log10(j_inverse(0.5) ** 2 / 4) == pytest.approx(0.187, abs=0.001)


def test_the_estimate_needs_no_true_scale_and_knows_its_error():
    generator = np.random.default_rng(1)
    bits = generator.integers(0, 2, (64, 4000), dtype=np.uint8)
    llr = (1 - 2.0 * bits) * 2 + 2 * generator.normal(size=bits.shape)
    hard = 1 - stats.bernoulli.entropy(stats.norm.sf(1)) / math.log(2)
    cases = (llr, j_function(2)), (llr / 8, j_function(2)), (-9 * llr, j_function(2))
    for values, exact in (*cases, (np.sign(llr), hard), (llr[::-1], 0.0)):
        meter = Information()
        meter.add(np.arange(64), bits, values)
        assert abs(meter.value - exact) <= 3 * meter.error + 1e-4 < 0.01


class Thrice(hwmodel.Code):
    k, n, capabilities = 500, 1500, frozenset({"prior", "coded-llr"})

    def encode(self, bits):
        return np.repeat(bits, 3, axis=-1)

    def decode(self, llr, *, prior=None, state=None, iterations=None):
        total = llr.reshape(len(llr), -1, 3).sum(axis=-1) + (0 if prior is None else prior)
        return hwmodel.Decoded(total, np.repeat(total, 3, axis=-1))


def test_a_stranger_s_repetition_code_follows_its_closed_forms(registry):
    hwmodel.register("thrice")(Thrice)
    tables = experiment(code={"name": "thrice"})
    outer = hwmodel.exit_chart(tables, role="outer", frames=100).curve("float")
    nominal = column(outer, "nominal_prior")
    assert column(outer, "prior") == pytest.approx(nominal, abs=0.006)
    wanted = [j_function(math.sqrt(2) * j_inverse(prior)) for prior in nominal]
    assert column(outer, "extrinsic") == pytest.approx(wanted, abs=0.008)

    inner = hwmodel.exit_chart(tables, at=-1.0, frames=100)
    assert (inner.role, inner.tunnels, inner.curve("fixed")) == ("inner", {}, [])
    assert inner.notes == ["code 'thrice' has no fixed-point form."]
    channel = j_function(math.sqrt(8 * 10**-0.1))
    assert column(inner.curve("float"), "extrinsic") == pytest.approx(channel, abs=0.01)


def test_no_code_adds_no_information_in_either_arithmetic():
    found = hwmodel.exit_chart(experiment(code={"name": "uncoded", "llr_gain": 0.5}), frames=16)
    assert found.role == "outer"
    assert column(found.points, "extrinsic") == pytest.approx(np.zeros(48), abs=1e-3)


def line(start, end, error=0.0):
    return [
        {"prior": x, "extrinsic": y, "standard_error": error} for x, y in ((0, start), (1, end))
    ]


def test_straight_curves_meet_where_algebra_says():
    assert tunnel_of([line(0.2, 0.8)] * 2)["closes_at"] == pytest.approx(0.5, abs=0.0011)
    assert tunnel_of([line(0.2, 1.0)] * 2)["least_gain"] == pytest.approx(1 - 0.8**2)
    pairs = [line(0.2, 1.0), line(0.2, 1.0, 0.01), line(0.2, 0.8, 0.01)]
    assert [tunnel_of([own] * 2)["verdict"] for own in pairs] == ["open", "undecided", "closed"]
    for start in (-3.0, 1.0, 9.0):
        assert lowest_open(lambda snr: snr > 1.23, start) == pytest.approx(1.23, abs=RESOLUTION_DB)
    assert lowest_open(lambda snr: False, 0.0) is None


@pytest.mark.parametrize(("at", "verdict"), [(-0.2, "closed"), (0.1, "open")])
def test_the_lte_tunnel_opens_near_the_known_threshold(at, verdict):
    """With log-MAP, the rate-1/3 code of the polynomials 13 and 15 converges from -0.1 dB."""
    changes = {"code.algorithm": "log-map", "code.iterations": 1}
    found = hwmodel.exit_chart("lte-turbo", overrides=changes, at=at, frames=12)
    assert found.tunnels["float"]["verdict"] == verdict
    assert column(found.curve("fixed"), "extrinsic") == pytest.approx(
        column(found.curve("float"), "extrinsic"), abs=0.015
    )


@pytest.mark.slow
def test_the_lte_threshold_is_the_known_one():
    changes = {"code.algorithm": "log-map", "code.iterations": 1}
    found = hwmodel.exit_chart("lte-turbo", overrides=changes, at=0, threshold=True)
    assert found.thresholds["float"] == pytest.approx(-0.08, abs=0.06)


def test_a_narrow_extrinsic_closes_the_tunnel_where_the_real_decoder_stalls():
    narrow = SHORT | {"code.formats.extrinsic": "s3/2"}
    found = hwmodel.exit_chart("lte-turbo", overrides=narrow, at=1.2, frames=64)
    assert [own["verdict"] for own in found.tunnels.values()] == ["open", "closed"]
    assert found.trajectories["float"][-1] > 0.99
    assert found.tunnels["fixed"]["closes_at"] == pytest.approx(
        found.trajectories["fixed"][-1], abs=0.05
    )


@pytest.mark.parametrize(
    "code", [{"name": "lte-turbo", "k": 512}, {"name": "lte-transport", "tbs": 500, "g": 1000}]
)
def test_a_curve_starts_where_the_real_decoder_does(code):
    found = hwmodel.exit_chart(experiment(code=code), at=2.5, frames=32)
    for arithmetic, steps in found.trajectories.items():
        assert found.curve(arithmetic)[0]["extrinsic"] == steps[0] > 0.1
        second = found.curve(arithmetic, 2)
        expected = np.interp(steps[0], column(second, "prior"), column(second, "extrinsic"))
        assert steps[1] == pytest.approx(expected, abs=0.04)


def test_wide_formats_give_the_curve_of_float_on_the_same_noise():
    code = {"name": "rsc", "k": 200, "formats": {"llr": "s9/4"}}
    found = hwmodel.exit_chart(experiment(code=code), at=-1, frames=16)
    ours, theirs = (column(found.curve(name), "extrinsic") for name in ("fixed", "float"))
    assert (
        np.abs(ours - theirs)[:20].mean() < column(found.points, "standard_error")[:20].mean() / 2
    )


@pytest.mark.parametrize(
    ("code", "arguments", "message"),
    [
        ("uncoded", {"role": "inner"}, "lacks the capability 'prior'"),
        ("rsc", {"role": "turbo"}, "lacks the capability 'constituents'"),
        ("rsc", {"role": "iner"}, "Did you mean 'inner'"),
        ("rsc", {"threshold": True}, "needs the role 'turbo'"),
        ("rsc", {"frames": 7}, "frames must be a whole number from 8"),
        ("hard", {}, "no soft-in soft-out decoder"),
    ],
)
def test_a_wrong_request_names_its_cause(code, arguments, message, registry):
    hwmodel.register("hard")(type("Hard", (Thrice,), {"capabilities": frozenset()}))
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.exit_chart(experiment(code={"name": code}), **arguments)


def test_the_command_stores_what_it_prints(tmp_path):
    given = [
        "exit",
        "lte-turbo",
        "--set=code.k=256",
        "--frames=8",
        f"--out={tmp_path}",
    ]
    done = CliRunner().invoke(app, [*given, "--json"])
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed) == (0, json.loads((tmp_path / "exit.json").read_text()))
    rows = csv.DictReader((tmp_path / "exit.csv").read_text().splitlines())
    assert [float(row["extrinsic"]) for row in rows] == [p["extrinsic"] for p in printed["points"]]
    assert "Extrinsic of decoder 1" in (tmp_path / "exit.svg").read_text()


def test_the_threshold_is_where_the_curves_part():
    tables = experiment(code={"name": "lte-turbo", "k": 128})
    found = hwmodel.exit_chart(tables, at=0, frames=8, threshold=True).thresholds
    for name, step in (("float", 0.05), ("fixed", -0.05)):
        tunnel = hwmodel.exit_chart(tables, at=found[name] + step, frames=8).tunnels[name]
        assert (tunnel["closes_at"] is None) == (step > 0)
