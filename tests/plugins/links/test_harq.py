"""The link `harq` and its combiners."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import hwmodel
import plain_harq
from helpers import command
from hwmodel_plugins.codes.lte_transport import LteTransport
from hwmodel_plugins.links.harq.link import Harq, HarqParams

COMBINERS = ["chase", "ir", "nc-cc", "nc-ir", "iterative-nc-cc", "iterative-nc-ir"]
FADING = {"name": "rayleigh", "coherence": "frame"}
SMALL = {"code.tbs": 40, "code.g": 120, "code.window": 16, "code.training": 4, "channel": FADING}


def link_of(changes, arithmetic="fixed"):
    return hwmodel.load_experiment("nc-harq", changes).build_link(arithmetic)


def simulate(link, snr_db, frames, observer=None):
    batch = hwmodel.Batch("snr_db", snr_db, hwmodel.Draws(1, snr_db, frames))
    return link.simulate_observed(batch, observer or hwmodel.Observer())


def point(name, snr_db, packets, arithmetic="float", **tables):
    stop = {"max_frames": packets, "frame_errors": packets}
    changes = {"arithmetic": arithmetic, "sweep.snr_db": snr_db, "stop": stop, **tables}
    return hwmodel.run(name, overrides=changes, workers=1).points[0]


@pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")
@pytest.mark.parametrize(
    "combiner",
    [
        {"name": "chase"},
        {"name": "ir"},
        {"name": "nc-cc"},
        {"name": "nc-cc", "third_decoder": False, "policy": "repeat"},
        {"name": "nc-cc", "receiver": "literal"},
        {"name": "nc-ir"},
        {"name": "nc-ir", "receiver": "literal"},
        {"name": "nc-ir", "soft_reencoding": True, "damping": 0.625},
        {"name": "iterative-nc-cc", "outer": 4},
        {"name": "iterative-nc-cc", "option": "II", "inner": 2, "outer": 2, "window": "pairs"},
        {"name": "iterative-nc-ir", "option": "III", "inner": 3, "outer": 2, "window": 2},
        {"name": "iterative-nc-ir", "option": "none", "outer": 3, "damping": 1.0},
    ],
    ids=lambda table: "-".join(map(str, table.values())),
)
def test_every_slot_and_decision_is_that_of_a_plain_receiver(combiner):
    changes = SMALL | {"combiner": combiner, "code.iterations": 4, "link.episode": 20}
    changes |= {"code.scrambling": {"rnti": 7, "cell_id": 1}, "code.scaling": [0.5, 0.75, 0.875]}
    experiment, packets = hwmodel.load_experiment("nc-harq", changes), 240
    observer = hwmodel.Observer(traffic=True)
    # A weak receiver needs a stronger signal to meet all three cases.
    snr_db = 7.0 if {"receiver", "soft_reencoding"} & combiner.keys() else 5.0
    outcome = simulate(experiment.build_link("fixed"), snr_db, range(packets), observer)
    replay = plain_harq.Replay(experiment.to_dict(), observer.records)
    ends = [p for first in range(0, packets, 20) for p in replay.episode(range(first, first + 20))]

    assert not any(replay.arrived.values())
    assert outcome.frame_errors.tolist() == [p.word is None for p in ends]
    assert outcome.counts["retransmissions"].tolist() == [p.counter for p in ends]
    sums = {name: column.sum() for name, column in outcome.counts.items()}
    assert (sums["slots"], sums["iterations"]) == (replay.slots, replay.iterations)
    assert {name: sums[f"event_{name}"] for name in replay.cases} == replay.cases
    assert len(+replay.cases) == 3 * ("nc" in combiner["name"])
    assert 0 < sums["left_4"] < sums["left_1"] < sums["left_0"] < packets


class Unequal(hwmodel.Channel):
    """An SNR for each slot: a pair's older packet just fails, and its younger one by far."""

    def transmit(self, symbols, transmission):
        packet, number = np.divmod(transmission.draws.frames.astype(int), 16)
        snr_db = np.select([number == 1, number > 1, packet % 2 == 0], [1.0, 2.0, 4.3], 0.5)
        gain = (10 ** (snr_db / 20))[:, None].astype(np.float32) * np.ones_like(symbols)
        noise = transmission.draws.complex_normal("noise", symbols.shape[1])
        return hwmodel.Reception(gain * symbols + noise, 1.0, gain)


@pytest.mark.parametrize("name", ["nc-cc", "iterative-nc-cc"])
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_in_case_ii_the_known_partner_makes_the_sum_another_look(name, arithmetic):
    parts = dict(link_of({"combiner": name, "link.episode": 2}, arithmetic).setup.parts)
    parts["channel"] = Unequal(hwmodel.Params(), hwmodel.Setup())
    link = hwmodel.create("link", "harq", arithmetic=arithmetic, episode=2, **parts)
    counts = {n: c.reshape(-1, 2) for n, c in simulate(link, 0.0, range(200)).counts.items()}
    forced = counts["event_case_2"][:, 1] > 0
    assert forced.sum() >= 20
    assert counts["delivered"][forced].all()
    # Two looks at 0.5 and 2 dB would nearly always fail without the sum.
    usual = (counts["retransmissions"][forced] == [1, 2]) & (counts["delay"][forced] == [10, 17])
    assert usual.all(axis=1).mean() > 0.9


# The SNR at which the BLER after one retransmission is 0.1, from an independent prototype.
@pytest.mark.parametrize(
    ("name", "combiner", "snr_db"),
    [
        ("nc-harq", {"name": "chase"}, 2.22),
        ("nc-harq", {"name": "ir"}, 0.86),
        ("nc-harq", {"name": "nc-cc"}, 3.16),
        ("nc-harq", {"name": "nc-ir"}, 2.68),
        ("nc-harq", {"name": "nc-ir", "soft_reencoding": True}, 3.69),
        ("nc-harq", {"name": "nc-cc", "receiver": "literal"}, 4.24),
        ("iterative-nc-harq", {"name": "iterative-nc-cc"}, 5.98),
        ("iterative-nc-harq", {"name": "iterative-nc-cc", "inner": 8, "outer": 1}, 6.50),
        ("iterative-nc-harq", {"name": "iterative-nc-ir", "option": "III"}, 5.94),
    ],
)
def test_thresholds_are_within_a_fifth_of_a_decibel_of_the_prototype(name, combiner, snr_db):
    tables = {"combiner": combiner, "link.retransmissions": 1}
    below, above = (point(name, snr_db + step, 320, **tables)["fer"] for step in (-0.2, 0.2))
    assert below > 0.1 > above


@pytest.mark.parametrize("combiner", COMBINERS)
def test_on_the_plateau_two_packets_take_three_slots_and_not_four(combiner):
    name, snr_db = ("iterative-nc-harq", 7.0) if "iterative" in combiner else ("nc-harq", 3.7)
    result = point(name, snr_db, 320, "fixed", combiner=combiner)
    assert result["throughput"] == pytest.approx(2 / 3 if "nc" in combiner else 0.5, abs=0.007)
    assert result["throughput_unit"] == "packets per slot"
    assert result["retransmissions"] == pytest.approx(1, abs=0.02)
    assert result["delay_ms"] == pytest.approx(9.5 if "nc" in combiner else 9, abs=0.2)
    low, high = result["throughput_interval"]
    assert result["throughput"] - 0.02 < low < result["throughput"] < high < low + 0.03


UNCODED = {"code": {"name": "uncoded", "k": 48}, "modulator": "bpsk", "combiner": "chase"}


def test_uncoded_chase_meets_its_closed_form_and_the_interval_covers_it():
    # A bit's noise in the first look, and in the sum of two, is jointly normal.
    margins, rho = np.sqrt(2 * 10**0.1 * np.array([1, 2])), 0.5**0.5
    first, second = stats.norm.cdf(margins) ** 48
    both = stats.multivariate_normal(cov=[[1, rho], [rho, 1]], seed=1).cdf(margins) ** 48
    result = point("nc-harq", 1.0, 40_000, **UNCODED, **{"link.retransmissions": 1})
    assert result["bler_after"] == pytest.approx([1 - first, 1 - first - second + both], abs=0.006)
    assert result["throughput"] == pytest.approx((first + second - both) / (2 - first), abs=0.004)
    link = link_of(UNCODED | {"link.retransmissions": 1}, "float")
    counts = simulate(link, 1.0, range(40_000)).counts
    sums = [
        {n: int(c[i : i + 100].sum()) for n, c in counts.items()} for i in range(0, 40_000, 100)
    ]
    low, high = np.array([link.summarise("", 1, 100, s)["throughput_interval"] for s in sums]).T
    assert 0.94 < np.mean((low < result["throughput"]) & (result["throughput"] < high)) < 0.99


def test_a_wrong_packet_that_passes_its_crc_is_an_error_and_is_not_sent_again():
    tables = UNCODED | {"link": {"name": "harq", "crc": 8, "retransmissions": 1}}
    result = point("nc-harq", -30.0, 40_000, **tables)
    # Random decisions pass an 8-bit CRC once in 256 tries.
    assert result["undetected_errors"] == pytest.approx(2 * 40_000 / 256, rel=0.2)
    assert (result["fer"], result["throughput"], result["delay_ms"]) == (1, 0, None)
    assert 1 - result["retransmissions"] == pytest.approx(1 / 256, rel=0.3)


@pytest.mark.parametrize("combiner", ["ir", "nc-ir", "iterative-nc-cc"])
def test_the_bler_after_a_retransmission_is_the_fer_with_that_limit(combiner):
    tables = SMALL | {"combiner": combiner}
    limited = [point("nc-harq", 4, 400, **tables, **{"link.retransmissions": r}) for r in range(5)]
    assert limited[4]["bler_after"] == [result["fer"] for result in limited]
    assert len(set(limited[4]["bler_after"])) == 5


@pytest.mark.parametrize("combiner", ["chase", "nc-ir", "iterative-nc-ir"])
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_any_packet_can_be_replayed_alone(combiner, arithmetic):
    link = link_of(SMALL | {"combiner": combiner}, arithmetic)
    whole, chosen = simulate(link, 6.0, range(1000)), [977, 3, 500, 41]
    chosen += np.flatnonzero(whole.frame_errors)[:3].tolist()
    alone = simulate(link, 6.0, chosen)
    assert alone.bit_errors.tolist() == whole.bit_errors[chosen].tolist()
    assert alone.bit_errors.any()
    for name, column in alone.counts.items():
        assert column.tolist() == whole.counts[name][chosen].tolist()


def test_runs_stop_on_whole_episodes_whatever_the_workers_and_resume(tmp_path):
    changes = SMALL | {
        "combiner": "iterative-nc-cc",
        "arithmetic": "fixed",
        "sweep.snr_db": [3, 30],
    }

    def run(errors, frames, **options):
        stop = {"stop": {"frame_errors": errors, "max_frames": frames}}
        return hwmodel.run("nc-harq", overrides=changes | stop, **options).points

    run(7, 30, workers=1, out=tmp_path)
    low, high = points = run(301, 9990, workers=1)
    assert run(301, 9990, workers=2, out=tmp_path) == points
    assert (low["frames"] % 20, high["frames"]) == (0, 10_000)
    assert sum(frame < low["frames"] - 20 for frame in low["counts"]["failed_frames"]) < 301
    assert len(low["counts"]["failed_frames"]) == low["frame_errors"] >= 301


def test_intervals_allow_for_packets_that_fade_together():
    def width(coherence):
        channel = {"channel": {"name": "rayleigh", "coherence": coherence}, "link.episode": 20}
        result = point("nc-harq", 5.0, 4000, **UNCODED, **channel, **{"link.retransmissions": 0})
        return np.diff(result["fer_interval"])[0], np.diff(result["throughput_interval"])[0]

    assert min(np.divide(width("episode"), width("frame"))) > 3


@pytest.mark.parametrize("combiner", COMBINERS)
@pytest.mark.parametrize("arithmetic", ["float", "fixed"])
def test_the_combiners_work_with_a_convolutional_code(combiner, arithmetic):
    tables = {"code": {"name": "rsc", "k": 200}, "modulator": "qpsk", "combiner": combiner}
    result = point("nc-harq", 3.0, 400, arithmetic, **tables, **{"link.sent_bits": 300})
    first, second = result["bler_after"][:2]
    assert (first > 0.6, second < 0.3, result["fer"] < 0.01) == (True, True, True)
    assert result["bits_per_frame"] == 176
    assert ("case_1" in result["events"]) == ("nc" in combiner)


class Twice(hwmodel.Code):
    """Each bit twice, in plain NumPy."""

    capabilities = frozenset({"linear", "coded-llr", "prior"})
    k, n = 64, 128

    def encode(self, bits):
        return np.hstack([bits[:, ::-1], bits])

    def decode(self, llr, *, prior=None, state=None, iterations=None):
        soft = llr[:, 63::-1] + llr[:, 64:] + (0 if prior is None else prior)
        return hwmodel.Decoded(soft, self.encode(soft))


def with_code(code, combiner):
    parts = link_of({"combiner": combiner, "modulator": "bpsk"}, "float").setup.parts
    return Harq(HarqParams(), hwmodel.Setup("harq", "float", {**parts, "code": code}))


@pytest.mark.parametrize("combiner", COMBINERS)
def test_the_combiners_work_with_a_plain_code_of_a_user(combiner):
    counts = simulate(with_code(Twice(None, hwmodel.Setup()), combiner), 0.0, range(400)).counts
    assert counts["left_0"].mean() > 0.7
    assert counts["left_1"].mean() < 0.35
    assert counts["delivered"].mean() > 0.98


@pytest.mark.parametrize(
    ("combiner", "lacking"), [("nc-cc", "coded-llr"), ("nc-ir", "linear"), (COMBINERS[4], "prior")]
)
def test_a_code_without_the_soft_outputs_is_refused(combiner, lacking):
    code = Twice(None, hwmodel.Setup())
    code.capabilities -= {lacking}
    with pytest.raises(hwmodel.InputError, match=f"lacks the capability '{lacking}'"):
        with_code(code, combiner)


@pytest.mark.parametrize(
    ("combiner", "code"),
    [
        ("nc-ir", {"tbs": 6200, "g": 15840}),
        ("iterative-nc-ir", {"tbs": 6200, "g": 15840}),
        ("iterative-nc-cc", {"tbs": 1001}),
    ],
)
def test_the_whole_uplink_carries_blocks_that_are_cut_or_filled(combiner, code):
    uplink = {"n_symb": 11, "interleave": True, "scrambling": {"rnti": 61, "cell_id": 9}, **code}
    tables = {f"code.{key}": value for key, value in uplink.items()}
    tables |= {"modulator": {"name": "sc-fdma", "n_symb": 11}, "combiner": combiner}
    result = point("nc-harq", 3.8, 40, "fixed", **tables)
    assert result["bler_after"][0] > 0.9
    assert result["bler_after"][1] < 0.1
    assert result["fer"] == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (UNCODED | {"combiner": "ir"}, "lacks the capability 'rate-compatible'"),
        ({"combiner.receiver": "literal", "combiner.policy": "cyclic"}, "policy = 'repeat'"),
        ({"combiner.damping": 0.3}, "multiple of 1/256"),
        ({"combiner.formats.message.overflow": "wrap"}, "saturates"),
        ({"combiner.soft_reencoding": True, "code.tbs": 7000}, "'soft-encode'"),
        ({"link.episode": 5}, "must be even"),
        ({"link.episode": 10_000, "code.tbs": 9000}, "over the limit"),
        ({"link.retransmissions": 16}, "less than or equal to 15"),
        ({"link.sent_bits": 99}, "leave link.sent_bits out"),
        ({"code": {"name": "rsc", "k": 24}}, "no payload"),
        ({"code": {"name": "rsc"}, "link.adaptation": True}, "'adaptive'"),
        ({"channel": "mimo"}, "'streams'"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(changes, message):
    with pytest.raises(hwmodel.InputError, match=message):
        hwmodel.load_experiment("nc-harq", changes)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (lambda x, p: [x.send(p, 0) for _ in range(6)], "no retransmission left"),
        (lambda x, p: x.send(p, 0, network_coded=x.codewords(p)), "no partner"),
        (lambda x, p: x.pair(p[:1], p[1:]), "different episodes"),
        (lambda x, p: x.send(p, 0), "undecided"),
    ],
)
def test_a_combiner_cannot_break_the_protocol(steps, message):
    link = link_of({"combiner": "chase"})
    link.combiner.run = lambda exchange: steps(exchange, np.arange(2))
    with pytest.raises(hwmodel.InputError, match=message):
        simulate(link, 0.0, range(2))


def test_the_command_prints_the_figures_and_notes_a_code_with_no_versions(tmp_path):
    sets = ["code.name=rsc", "code.k=100", "sweep.snr_db=3", "stop.max_frames=50"]
    done = command("run", "nc-harq", "--json", *(f"--set={s}" for s in sets), cwd=tmp_path)
    assert "Set link.sent_bits" in done.stderr
    for result in json.loads(done.stdout)["points"]:
        assert len(result["bler_after"]) == 5
        assert result["bler_after"][-1] == result["fer"]
    (table,) = tmp_path.glob("hwmodel-out/*/result.csv")
    assert {"throughput_low", "bler_after_0", "bler_after_4_high"} < {*table.read_text().split(",")}


def test_a_user_s_subclass_of_a_code_is_the_one_that_decodes():
    class Deaf(LteTransport):
        def decode(self, llr, **options):
            return super().decode(-llr, **options)

    code = Deaf(LteTransport.parameters(tbs=40, g=120), hwmodel.Setup())
    assert simulate(with_code(code, "chase"), 20.0, range(8)).frame_errors.all()


def test_a_code_that_has_decoded_can_be_pickled():
    code = hwmodel.create(
        "code", "lte-transport", tbs=40, g=120, scrambling={"rnti": 1, "cell_id": 1}
    )
    llr = 1.0 - 2.0 * code.encode(np.ones(40, int))
    assert (
        code.decode(llr).llr.tolist() == pickle.loads(pickle.dumps(code)).decode(llr).llr.tolist()
    )


def test_another_link_drops_the_parts_that_it_lacks():
    loaded = hwmodel.load_experiment("nc-harq", ["link.name=point-to-point", "sweep.esn0_db=5"])
    assert loaded.notes == (
        "link 'point-to-point' has no link.retransmissions, combiner: dropped.",
    )
