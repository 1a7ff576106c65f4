"""The link `two-way`, and the time allocation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.codes import puncturing
from hwmodel_plugins.links.two_way import allocation

NAME, GAIN_DB = "two-way-relay", 35.2 * np.log10(2)
BRIEF = {"relay.training_bits": 200_000}


def link_of(arithmetic="fixed", **changes):
    brief = {} if "relay" in changes else BRIEF
    return hwmodel.load_experiment(NAME, changes | brief).build_link(arithmetic)


def simulate(link, snr_db, frames, **more):
    batch = hwmodel.Batch("snr_db", snr_db, hwmodel.Draws(1, snr_db, frames))
    return link.simulate_observed(batch, hwmodel.Observer(**more))


@pytest.mark.parametrize(
    ("snr_db", "expected"),
    [
        (-10, [0.1375, 1.0626, 1.0884, 0.3509, 0.7457]),
        (-7.879, [0.2177, 1.3976, 1.4837, 0.3578, 1.0]),
        (0, [0.9719, 1.997, 3.2985, 0.4328, 1.7284]),
        (5, [1.7184, 2.0, 3.9571, 0.4828, 1.9313]),
    ],
)
def test_capacities_and_allocation_equal_an_independent_prototype(snr_db, expected):
    capacities = allocation.capacities(2, snr_db, GAIN_DB)
    assert [*capacities, *allocation.closed_form(capacities)[1:]] == pytest.approx(
        expected, abs=2e-4
    )


@settings(max_examples=60)
@given(st.tuples(*[st.floats(0.01, 4)] * 3))
def test_the_linear_programme_equals_the_closed_form(values):
    rates = allocation.Capacities(*values)
    solved, formula = allocation.linear_programme(rates, rates), allocation.closed_form(rates)
    assert solved.sum_rate == pytest.approx(formula.sum_rate, rel=1e-6)
    if formula.share_a < 0.499 and 2 * rates.from_relay > rates.direct + 0.01:
        assert solved == pytest.approx(formula, rel=1e-5)


def test_unequal_users_get_no_less_than_any_split_on_a_grid():
    a, b = allocation.Capacities(0.2, 1.9, 1.1), allocation.Capacities(0.3, 1.2, 2.5)
    x, y = np.meshgrid(*[np.linspace(0, 1, 801)] * 2)
    rates = [
        np.minimum(s * c.to_relay, s * c.direct + (1 - x - y) * c.from_relay)
        for s, c in ((x, a), (y, b))
    ]
    best = np.where(x + y <= 1, sum(rates), 0).max()
    assert best <= allocation.linear_programme(a, b).sum_rate < best + 0.003


def test_the_paper_s_split_follows_from_its_rate():
    def best(snr_db):
        return allocation.closed_form(allocation.capacities(2, snr_db, GAIN_DB))

    assert allocation.lowest_snr_db(1.0, best) == pytest.approx(-7.88, abs=0.02)
    assert allocation.lowest_snr_db(2.0, best) is None
    link, alone = link_of(), link_of(relay="none")
    assert (link.user_symbols, link.relay_symbols, alone.user_symbols) == (183, 146, 256)


def test_puncturing_keeps_what_the_schemes_state():
    def kept(m, n):
        return [i for i in range(n) if (i + 1) * m // n > i * m // n]

    code = hwmodel.create("code", "rsc", k=256)
    assert puncturing.matched(code, 366).tolist() == [
        *range(0, 518, 2),
        *(2 * i + 1 for i in kept(107, 259)),
    ]
    whole = [*range(0, 512, 2), *range(1, 512, 2)]
    assert puncturing.matched(code.unterminated(), 584).tolist() == whole + [
        whole[i] for i in kept(72, 512)
    ]
    turbo = puncturing.matched(hwmodel.create("code", "lte-turbo", k=256), 512)
    assert np.bincount(turbo[turbo < 768] % 3).tolist() == [256, 122, 122]
    assert len(set(turbo)) == 512


def test_every_interleaver_is_equally_likely_and_belongs_to_its_frame():
    def orders(frames):
        places = np.tile(np.arange(4, dtype=np.int8)[:, None], len(frames))
        return kernels.Shuffle(hwmodel.Draws(1, 0.0, frames), "order", 4).apply(places).T

    distinct, counts = np.unique(orders(range(24_000)), axis=0, return_counts=True)
    assert len(distinct) == 24
    assert (np.sort(distinct) == range(4)).all()
    assert stats.chisquare(counts).pvalue > 1e-3
    assert (orders([77]) == orders(range(100))[77]).all()


# Where an independent float prototype has BER 1e-3. Each margin is about 0.35 dB.
@pytest.mark.parametrize(
    ("changes", "snr_db", "factor"),
    [
        ({"relay": "none"}, 3.7, 1.8),
        ({"relay": "hard-nc"}, -2.6, 2),
        ({"relay.levels": 2}, -1.8, 1.5),
        ({"relay.levels": 2, "link.iterations": 4}, -3.55, 2),
        ({}, -3.0, 1.7),
        ({"relay.posterior": "bits"}, -2.6, 1.7),
        ({"relay.source_decoder": "mixture"}, -3.6, 1.8),
    ],
    ids=str,
)
def test_each_scheme_has_the_prototype_s_error_rate(changes, snr_db, factor):
    errors = simulate(link_of("float", **changes), snr_db, range(4096)).bit_errors.reshape(-1, 2)
    for direction in errors.T:
        assert 1e-3 / factor < direction.mean() / 256 < 1e-3 * factor


def test_the_sliced_receiver_depends_on_the_range_of_its_extrinsics():
    def errors(arithmetic, **changes):
        link = link_of(arithmetic, relay={"name": "hard-nc", "receiver": "sliced"}, **changes)
        return simulate(link, 1.0, range(1024)).bit_errors.sum()

    limited = {"link.extrinsic_limit": 31.75}
    assert errors("fixed") == pytest.approx(errors("float", **limited), rel=0.15)
    assert errors("fixed") > 3 * errors("ideal", **limited) > 0


def test_float_and_fixed_see_the_same_noise_and_differ_little():
    real, bit_true = (
        simulate(link_of(a), -4.0, range(1024)).bit_errors for a in ("float", "fixed")
    )
    assert np.corrcoef(real, bit_true)[0, 1] > 0.9
    assert bit_true.sum() == pytest.approx(real.sum(), rel=0.1)


def test_a_frame_does_not_depend_on_its_batch():
    link = link_of(**{"link.iterations": 2})
    whole, some = simulate(link, -5.0, range(200), saturations=True), [7, 130, 131, 198]
    part = simulate(link, -5.0, some, saturations=True)
    assert whole.bit_errors[some].tolist() == part.bit_errors.tolist()
    assert whole.bit_errors[some].any()
    assert {"llr", "relay.llr", "relay.message", "relay.cost", "code.extrinsic"} <= {*part.tallies}
    for name, tally in part.tallies.items():
        assert (whole.tallies[name].saturated[some] == tally.saturated).all()


@pytest.mark.parametrize("changes", [{}, {"relay.levels": 2}, {"relay.labels": "gray"}], ids=str)
@pytest.mark.parametrize("snr_db", [-6.0, 3.0])
def test_the_relay_keeps_the_power_limit_on_other_noise_than_it_trained_on(changes, snr_db):
    link, sent = link_of(**changes), []
    true = link.forwarder.broadcast
    link.forwarder.broadcast = lambda heard: sent.append(true(heard)) or sent[-1]
    simulate(link, snr_db, range(2048))
    assert np.mean(np.abs(sent[0].symbols) ** 2) == pytest.approx(1, abs=0.012)


def test_the_design_freezes_where_the_relay_stops_erring_and_is_stored_as_integers():
    changes = BRIEF | {"arithmetic": "fixed", "sweep.snr_db": [-4, 0, 3], "stop.max_frames": 2000}
    low, high, highest = hwmodel.run(NAME, overrides=changes, workers=1).points
    assert low["thresholds"] != high["thresholds"] == highest["thresholds"]
    assert highest["bit_errors"] == 0
    assert all(
        type(code) is int for key in ("thresholds", "reproducers", "labels") for code in low[key]
    )
    assert low["relay_decoded"] == pytest.approx(0.969, abs=0.02)


def test_a_cached_design_serves_only_what_it_was_trained_for(monkeypatch):
    keys = []
    monkeypatch.setattr(hwmodel, "cached", lambda key, owners, compute: keys.append(repr(key)))

    def key_of(link):
        link.forwarder._request.cached("design", None)
        return keys[-1]

    def by_hand(**changes):
        return hwmodel.create("link", "two-way", **real.setup.parts | changes)

    real = link_of("float")
    relay, fixed_code = real.setup.parts["relay"], link_of().setup.parts["code"]
    other_relay = type("Other", (type(relay),), {})(relay.params, relay.setup)
    changes = {"link.exponent": 3, "link.formats.llr": "s5/2", "code.k": 200, "channel": "epa"}
    others = [link_of("float", **{key: value}) for key, value in changes.items()]
    others += [link_of(), by_hand(code=fixed_code), by_hand(relay=other_relay)]
    assert key_of(by_hand()) == key_of(real)
    assert len({key_of(link) for link in (real, *others)}) == 1 + len(others)


def test_a_bit_true_link_refuses_a_code_that_takes_floats():
    with pytest.raises(hwmodel.InputError, match="sets no input_formats"):
        hwmodel.create("link", "two-way", arithmetic="fixed", **link_of("float").setup.parts)


def test_the_snr_is_defined_as_the_channel_defines_it():
    link = link_of(relay="none", modulator="mimo-ofdm", channel="mimo")
    assert link.setup.parts["channel"].snr_definition in link.definition("snr_db")
    assert "Es/N0" in link_of().definition("snr_db")


def test_the_hard_relay_is_silent_unless_it_decoded_both():
    frames, alone = range(512), {"relay": "none", "link.user_symbols": 183}
    helped = simulate(link_of(relay="hard-nc"), -6.0, frames)
    direct, silent = simulate(link_of(**alone), -6.0, frames), helped.counts["relay_decoded"] == 0
    assert 0.5 < silent.mean() < 0.8
    assert (helped.bit_errors == direct.bit_errors)[silent].mean() > 0.4
    assert helped.bit_errors[silent].sum() == pytest.approx(
        direct.bit_errors[silent].sum(), rel=0.01
    )
    assert helped.bit_errors[~silent].sum() < 0.6 * direct.bit_errors[~silent].sum()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"code": {"name": "lte-turbo", "k": 256}}, "lacks the capability 'convolutional'"),
        ({"relay": "decode-forward"}, "lacks the capability 'two-way'"),
        ({"link.user_symbols": 256}, "too few for two users"),
        ({"link.symbols": 250}, "too few for two users"),
        ({"link.user_symbols": 100}, "fewer than the code's 259 systematic"),
        ({"link.symbols": 1_000_000}, "Lower it to 16576"),
        ({"code.llr_gain": 2}, "llr_gain must be 1"),
        ({"relay.levels": 8}, "relay.levels = 8"),
        ({"relay.formats.cost": "s6/2"}, "must be unsigned"),
        ({"relay.formats.metric": "s12/3"}, "fractional bits of message"),
        ({"relay.formats.message.overflow": "wrap"}, "must saturate"),
    ],
)
def test_what_cannot_work_is_refused(changes, message):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.load_experiment(NAME, changes)
