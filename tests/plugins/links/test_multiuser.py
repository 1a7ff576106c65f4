"""The link `multiuser`, against closed forms and the plain reference."""

import numpy as np
import pytest
from scipy.special import ndtr

import hwmodel
import plain
import plain_multiuser
from hwmodel import Format, InputError, VectorSet
from hwmodel.hw.vectors.sets import ModelError
from hwmodel.kernels import Soft
from hwmodel.report.traffic import capture

NAME = "multiuser-relay"
SHORT = {"code.k": 20}
UNCODED = {"code.name": "uncoded", "link.iterations": 1}
RSC = {"name": "rsc", "k": 20, "feedback": "7", "feedforward": "5", "algorithm": "log-map"}

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")


def link_of(changes, arithmetic="float"):
    return hwmodel.load_experiment(NAME, changes).build_link(arithmetic)


def simulate(link, snr_db, frames, **more):
    batch = hwmodel.Batch("snr_db", snr_db, hwmodel.Draws(1, snr_db, frames))
    return link.simulate_observed(batch, hwmodel.Observer(**more))


def ber(link, snr_db, frames):
    outcome = simulate(link, snr_db, range(frames))
    return outcome.bit_errors.sum() / outcome.bits.sum()


def spy(monkeypatch, owner, name):
    """Keep the first argument and the result of each call."""
    calls, method = [], getattr(owner, name)

    def call(given, **more):
        calls.append((given, method(given, **more)))
        return calls[-1][1]

    monkeypatch.setattr(owner, name, call)
    return calls


def q(snr):
    return ndtr(-np.sqrt(snr))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"relay.name": "none"}, q(10**0.1)),
        ({"relay.name": "repeat"}, q(10**0.1 + 10**0.3)),
        ({"relay.matrix": ["1000", "0100", "0010", "0001"]}, q(10**0.1 + 10**0.3)),
        # The relay has a packet of 100 bits only if each of them is right.
        (
            {"relay.name": "repeat", "link.user_relay_snr_db": 8},
            q(10**0.1) + (1 - q(10**0.8)) ** 100 * (q(10**0.1 + 10**0.3) - q(10**0.1)),
        ),
    ],
    ids=["none", "repeat", "identity", "noisy relay"],
)
def test_uncoded_rates_follow_their_closed_forms(changes, expected):
    link = link_of(UNCODED | {"code.k": 100} | changes)
    assert ber(link, 3, 16_000) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("varied", [False, True], ids=["bundled", "every option"])
def test_the_fixed_point_iteration_follows_the_page(varied, monkeypatch):
    changes = dict(SHORT)
    if varied:
        narrow = {"llr": "s6/1", "extrinsic": "s6/1", "metric": "s11/2", "posterior": "s7/1"}
        other = RSC | {"k": 22, "terminated": False, "llr_gain": 1.25, "formats": narrow}
        changes |= {"link.codes": [{}, other, {}], "link.users": 3, "code.llr_gain": 1.25}
        changes |= {"link.interleavers": True, "link.user_relay_snr_db": 1.5}
        changes |= {"relay.formats.extrinsic": "s7/2", "relay.scaling": 0.75}
    link = link_of(changes, "fixed")
    users, relay, modulator = link.params.users, *map(link.setup.parts.get, ("relay", "modulator"))
    sent, heard = spy(monkeypatch, modulator, "modulate"), spy(monkeypatch, modulator, "demodulate")
    decodes = {code: spy(monkeypatch, code, "decode_raw") for code in link.decoders()}
    outcome = simulate(link, -1.0, range(8 * users))

    llr, width = Format(6, 2, overflow="symmetric"), len(sent[0][0]) // users
    matrix = ["111", "011", "101"] if varied else ["1110", "0111", "1011", "1101"]
    extrinsic = relay.params.formats.resolve()
    unit = plain_multiuser.Plain(matrix, llr, extrinsic, scaling=relay.params.scaling)
    signals = [code.params.formats.resolve("modulo") for code in link.codes]
    codes = [
        (plain.Decoder(code.params.model_dump()), formats.llr, formats.posterior)
        for code, formats in zip(link.codes, signals, strict=True)
    ]
    words = hwmodel.Draws(1, 0.0, range(users)).words("interleaver", 44).tolist()
    orders = [sorted(range(44), key=row.__getitem__) if varied else range(44) for row in words]
    sets = set()
    for episode in range(8):
        coded, streams = (sent[way][0][episode::width] for way in (0, -1))
        values = [
            llr.quantize(out[episode::width] * np.float64(1 + varied / 4)) for _, out in heard
        ]

        def errors(k, soft, coded=coded):
            size = 2 * link.codes[k].k
            return int(np.sum((np.array(soft[:size:2]) < 0) != coded[k][:size:2]))

        present = [
            not varied
            or not errors(k, decoder.rsc(plain_multiuser.summed(f, (1, values[1][k], llr))))
            for k, (decoder, f, _) in enumerate(codes)
        ]
        sets.add(tuple(present))
        combined = [coded[k][orders[k]] * present[k] for k in range(users)]
        assert streams.tolist() == (np.array(unit.matrix) @ combined % 2).tolist()
        soft = plain_multiuser.iterate(unit, codes, orders, 4, values[0], values[-1], present)
        for k, code in enumerate(link.codes):
            row = link.codes[:k].count(code) * width + episode
            assert decodes[code][-1][1].coded_raw[row].tolist() == soft[k]
            assert outcome.bit_errors[episode * users + k] == errors(k, soft[k])
            assert outcome.counts["relayed"][episode * users + k] == present[k]
    assert len(sets) > 2 or not varied


@pytest.mark.parametrize(
    ("changes", "snr_db"),
    [
        ({}, -2.8),
        ({"relay.name": "repeat"}, 1.1),
        ({"link.direct_snr_db": 0, "link.interleavers": True}, -2.8),
    ],
    ids=["paper", "repeat", "interleavers"],
)
def test_coded_rates_are_those_of_an_independent_prototype(changes, snr_db):
    assert ber(link_of(changes), snr_db, 768) == pytest.approx(1e-3, rel=0.25)


@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_a_frame_does_not_depend_on_its_batch(arithmetic):
    changes = {"link.codes": [{}, {"name": "uncoded", "k": 44}, {}, {}], "link.interleavers": True}
    link = link_of(SHORT | changes | {"link.user_relay_snr_db": 4}, arithmetic)
    whole = simulate(link, -3.0, range(400), saturations=True)
    for frames in ([5], [399, 130, 131], range(200, 300)):
        part = simulate(link, -3.0, frames, saturations=True)
        assert part.bit_errors.tolist() == whole.bit_errors[frames].tolist()
        assert part.counts["relayed"].tolist() == whole.counts["relayed"][frames].tolist()
        for name, tally in part.tallies.items():
            assert tally.saturated.tolist() == whole.tallies[name].saturated[frames].tolist()
    assert whole.bit_errors.any()
    assert simulate(link, -3.0, range(400)).bit_errors.tolist() == whole.bit_errors.tolist()


def test_each_user_has_a_rate_of_their_own():
    changes = {"link.users": 2, "link.codes": [{}, {"name": "uncoded", "k": 44}], **SHORT}
    changes |= {"relay.name": "none", "arithmetic": "float", "sweep.snr_db": 0}
    stop = {"stop.max_frames": 4000}
    result = hwmodel.run(NAME, overrides=changes | stop, workers=1)
    (point,) = result.points
    coded, uncoded = point["user_ber"]
    assert uncoded == pytest.approx(q(10**0.1), rel=0.04)
    assert point["ber"] == pytest.approx((20 * coded + 44 * uncoded) / 64)
    assert coded < uncoded / 2
    assert point["relayed_share"] == 0


@pytest.mark.parametrize(
    ("changes", "direct_db", "arithmetic"),
    [
        ({"code.name": "lte-turbo", "code.k": 104}, -3.5, "fixed"),
        ({"modulator": "16qam", "channel": "rayleigh", "code.k": 99}, 12, "float"),
    ],
    ids=["lte-turbo", "16qam"],
)
def test_other_parts_gain_from_iterating(changes, direct_db, arithmetic):
    changes = changes | {"link.direct_snr_db": direct_db, "link.interleavers": True}
    once, often = (
        ber(link_of(changes | {"link.iterations": count}, arithmetic), direct_db, 512)
        for count in (1, 4)
    )
    assert often < once / 2


def test_the_turbo_codes_give_coded_outputs_only_if_the_link_iterates():
    for code in ({"name": "lte-turbo", "k": 40}, {"name": "lte-transport", "tbs": 16, "g": 120}):
        for relay, wanted in (("multiuser-code", True), ("repeat", False)):
            (used,) = link_of(
                {"code": code | {"qm": 2} if "g" in code else code, "relay": relay}
            ).decoders()
            assert used.params.parity_output == wanted == ("coded-llr" in used.capabilities)


class Swapped(hwmodel.Relay):
    """Sends the two users in each other's streams."""

    capabilities = frozenset({"multiuser"})

    def group(self, request):
        return SwappedCode()


class SwappedCode(hwmodel.GroupCode):
    def encode(self, coded):
        return np.roll(coded, len(coded) // 2, axis=0)

    def decode(self, hearing):
        return Soft.of(self.encode(hearing.relayed.values) * hearing.present[:, None])


class HardCode(hwmodel.Code):
    k = n = 8

    def encode(self, bits):
        return bits

    def decode(self, llr, **more):
        return hwmodel.Decoded(llr)


def created(code=None, arithmetic="float", **params):
    parts = {
        "code": code or hwmodel.create("code", "uncoded", k=100, arithmetic=arithmetic),
        "modulator": hwmodel.create("modulator", "bpsk"),
        "channel": hwmodel.create("channel", "awgn"),
        "relay": Swapped(hwmodel.Params(), hwmodel.Setup()),
    }
    return hwmodel.create("link", "multiuser", users=2, arithmetic=arithmetic, **parts, **params)


def test_a_strangers_relay_and_code_serve_by_their_capabilities():
    assert ber(created(), 3, 8000) == pytest.approx(q(10**0.1 + 10**0.3), rel=0.03)
    with pytest.raises(InputError, match="lacks the capability 'fixed'"):
        created(arithmetic="fixed")
    hard = HardCode(hwmodel.Params(), hwmodel.Setup())
    with pytest.raises(InputError, match="lacks the capability 'coded-llr'"):
        created(hard)
    assert ber(created(hard, iterations=1), 20, 64) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"relay.name": "decode-forward"}, "lacks the capability 'multiuser'"),
        ({"link.users": 1}, "greater than or equal to 2"),
        ({"relay.matrix": ["11", "01"]}, "for users = 4"),
        ({"relay.test_bits": 3}, "no effect with decoder"),
        ({"relay.decoder": "chase", "relay.test_bits": 0}, "test_bits must be"),
        ({"link.codes": [{}]}, "each of the 4 users"),
        ({"link.codes": [{}, {}, {}, {"k": 4}]}, r"codes\[3\] must be"),
        ({"link.codes": [{}, {}, {}, RSC | {"kk": 4}]}, r"codes\[3\]: kk is not a known key"),
        ({"link.codes": [{}, {}, {}, RSC]}, "must have one length"),
        ({"link.codes": [{}, {}, {}, RSC | {"k": 1000, "llr_gain": 2}]}, "one llr_gain"),
        ({"link.users": 16, "code.k": 100_000}, "over the limit"),
        ({"channel": "mimo"}, "lacks the capability 'streams'"),
    ],
)
def test_what_cannot_work_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        hwmodel.load_experiment(NAME, changes)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"relay.matrix": ["1100", "0110", "1010", "0001"]}, "full rank"),
        ({"link.codes": [RSC] * 4}, "table code has no effect"),
        ({"code.name": "nb-ldpc"}, "code.algorithm = 'log-map'"),
        ({"relay": "none"}, "snr_db has no effect"),
    ],
)
def test_settings_that_mislead_get_a_note(changes, note):
    assert any(note in text for text in hwmodel.load_experiment(NAME, changes).notes)
    assert not hwmodel.load_experiment(NAME).notes


def test_the_source_of_a_users_own_code_is_part_of_a_results_identity(monkeypatch):
    experiment = hwmodel.load_experiment(NAME, {"link.codes": [RSC] * 4})
    stranger = type("Stranger", (), {"__module__": "tomllib"})
    monkeypatch.setitem(hwmodel.interfaces.registry._loaded, ("code", "other"), stranger)
    experiment.document.link["codes"][0]["name"] = "other"
    assert "tomllib" in experiment.identity()["source_code"]


def test_a_float_link_refuses_a_fixed_point_code_before_the_run():
    with pytest.raises(InputError, match="the same arithmetic"):
        hwmodel.create("link", "multiuser", **link_of({}, "fixed").setup.parts)


def test_the_snr_is_defined_as_the_channel_defines_it():
    link = link_of({"modulator": "mimo-ofdm", "channel": "mimo"}, "float")
    assert link.setup.parts["channel"].snr_definition in link.definition("snr_db")
    assert "Es/N0" in link_of({}, "float").definition("snr_db")


def block_for(name, link):
    parts = {**link.setup.parts, "link": link}
    return hwmodel.create("block", name, **hwmodel.plugin_class("block", name).params_for(parts))


def test_both_blocks_give_what_the_link_saw():
    changes = {"link.user_relay_snr_db": 1.5, "link.interleavers": True, "relay.scaling": 0.75}
    experiment = hwmodel.load_experiment(NAME, SHORT | changes)
    link, traffic = experiment.build_link("fixed"), capture(experiment)
    for name in experiment.document.signoff.blocks:
        block = block_for(name, link)
        stimuli = list(block.captured(traffic))
        assert len(stimuli) == 48
        assert all(stimulus.seen for stimulus in stimuli)
        VectorSet.from_stimuli(block, stimuli, 1)
    other = hwmodel.create("block", "multiuser-decoder")
    stimuli = list(other.captured(traffic))
    assert len({int(stimulus.inputs["in.present"][0]) for stimulus in stimuli}) > 4
    assert {bool(stimulus.inputs["in.prior0"].any()) for stimulus in stimuli} == {False, True}
    with pytest.raises(ModelError):
        VectorSet.from_stimuli(other, stimuli, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"relay.decoder": "chase"}, "uses Chase-II"), ({"relay.name": "repeat"}, "not model")],
)
def test_the_block_stands_only_for_the_map_decoder(changes, message):
    with pytest.raises(InputError, match=message):
        block_for("multiuser-decoder", link_of(changes, "fixed"))
