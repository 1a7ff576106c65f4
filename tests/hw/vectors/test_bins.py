"""Functional coverage: a bin is hit only where an independent reference sees its event."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hwmodel
import plain
import plain_ldpc
from configurations import turbo_params
from hwmodel import Stimulus, VectorSet, functional_coverage
from stranger.stranger_plugins.magnitude import Magnitude


def pairs(block, a, b):
    return VectorSet.from_stimuli(block, [Stimulus("pairs", {"in.a": a, "in.b": b})])


def made(kind):
    return kind(hwmodel.Params(), hwmodel.Setup("magnitude", "fixed"))


def test_a_stranger_s_block_gets_the_bins_of_its_fields():
    bins = functional_coverage(pairs(made(Magnitude), [-32, 5], [0, 31]))
    hit = ["in.a = -32", "in.b = 0", "in.b = 31", "out.y = 31", "out.b = 0", "out.b = 31"]
    assert list(bins["hit"]) == hit
    assert len(bins["missing"]) == 4 * 3 - len(hit)


class Directed(Magnitude):
    def bins(self):
        return {"b = a + 1": None, "out.y = -32": "y is a magnitude"}

    def hits(self, frame, wanted):
        return ["b = a + 1"] * bool((frame["in.b"] == frame["in.a"] + 1).any())

    def stimuli(self, request):
        yield Stimulus("zeros", {"in.a": [0], "in.b": [0]})

    def directed(self, missing, request):
        for a, b in ((5, 5), (1, 2), (2, 3), (31, 31), (-32, -32)):
            yield Stimulus(f"{a} {b}", {"in.a": [a], "in.b": [b]})


def test_only_directed_stimuli_that_hit_a_missing_bin_are_kept():
    vectors = VectorSet.generate(made(Directed))
    assert vectors.labels == ["zeros", "1 2", "31 31", "-32 -32"]
    bins = functional_coverage(vectors)
    assert (bins["hit"]["b = a + 1"], bins["missing"]) == (1, [])
    assert bins["unreachable"] == {"out.y = -32": "y is a magnitude"}


@pytest.mark.parametrize(
    ("declared", "message"),
    [({}, "does not declare"), ({"b = a + 1": "never"}, "calls unreachable")],
)
def test_a_block_that_contradicts_its_own_bins_is_refused(declared, message):
    block = made(type("Wrong", (Directed,), {"bins": lambda _: declared}))
    with pytest.raises(hwmodel.InputError, match=message):
        functional_coverage(pairs(block, [1], [2]))


@pytest.mark.parametrize(
    "params",
    [
        {"rule": "min-sum"},
        {"rule": "offset-min-sum"},
        {"rule": "scaled-min-sum", "formats": {"llr": {"format": "s5/1", "overflow": "saturate"}}},
        {"rule": "exact"},
    ],
    ids=lambda params: params["rule"],
)
def test_every_pair_of_codes_hits_just_the_box_plus_bins_that_are_called_reachable(params):
    block = hwmodel.create("block", "box-plus", **params)
    assert functional_coverage(VectorSet.generate(block))["missing"] == []
    weak = functional_coverage(pairs(block, [5], [7]))
    assert len(weak["hit"]) < len(weak["missing"]) / 3


def test_wide_box_plus_bins_get_directed_pairs():
    block = hwmodel.create("block", "box-plus", rule="exact", formats={"llr": "s12/4"})
    few = pairs(block, [500], [700])
    missing = set(functional_coverage(few)["missing"])
    (more,) = block.directed(missing, hwmodel.StimulusRequest())
    left = functional_coverage(VectorSet.from_stimuli(block, [more]))["missing"]
    assert sum("A" in name for name in missing) > 30
    assert not any("A" in name for name in left)


class Watched(plain.Decoder):
    """The plain reference, which notes what its information bits' extrinsics do."""

    def __init__(self, params):
        super().__init__(params)
        self.events = set()

    def convert(self, on_grid, name, counted=False):
        code = super().convert(on_grid, name, counted)
        if counted:
            _, fraction, rounding, _ = self.formats[name]
            exact = on_grid / self.grid * Fraction(2) ** fraction
            if (whole := plain.rounded(exact, rounding)) != code:
                self.events.add(f"extrinsic overflows {'up' if whole > code else 'down'}wards")
            if Fraction(exact).denominator == 2:
                self.events.add(f"extrinsic rounds a {'negative' if exact < 0 else 'positive'} tie")
        return code


@settings(max_examples=25, phases=[Phase.generate])
@given(turbo_params(), st.integers(0, 99))
def test_turbo_bins_are_the_events_of_the_plain_reference(params, seed):
    params |= {"k": 40, "k_max": 40, "prior_input": seed % 2 == 0}
    block = hwmodel.create("block", "turbo-decoder", **params)
    reference, generator = (
        Watched(block.params.model_dump(mode="json")),
        np.random.default_rng(seed),
    )
    frame = {"cfg.k": np.array([40]), "cfg.iterations": np.array([params["iterations"]])}
    for name, word in block.streams[1].fields.items():
        frame[f"in.{name}"] = generator.integers(word.min_code, word.max_code + 1, 44) >> seed % 3
    codes = np.stack([frame[f"in.d{i}"] for i in range(3)], axis=1).ravel()
    prior = frame["in.prior"][:40] if "in.prior" in frame else None
    frame["probe.extrinsic"] = np.ravel(reference.turbo(codes, 3, 10, prior)[1])
    hits, bins = block.hits(frame, set(block.bins())), block.bins()
    assert {name for name in hits if name.startswith("extrinsic")} == reference.events
    assert [name for name in hits if bins[name]] == []


def test_default_turbo_vectors_hit_every_bin_and_noisy_frames_alone_do_not():
    block = hwmodel.create("block", "turbo-decoder", k_max=136, crc="16", early_stop="crc")
    vectors = VectorSet.generate(block, frames=0)
    assert vectors.files() == VectorSet.generate(block, frames=0).files()
    bins = functional_coverage(vectors)
    assert bins["missing"] == []
    assert "posterior overflows upwards" in bins["unreachable"]
    assert {int(frame["cfg.k"][0]) for frame in vectors.frames} == set(range(40, 137, 8))
    later = vectors.frames[bins["hit"]["a stop after a later iteration"]]
    assert 1 < len(later["probe.extrinsic"]) / (2 * later["cfg.k"][0]) < later["cfg.iterations"][0]
    noisy = [s for s in block.stimuli(hwmodel.StimulusRequest()) if "noisy" in s.label]
    weak = functional_coverage(VectorSet.from_stimuli(block, noisy))
    assert {"llr overflows downwards", "cfg.k = 48", "cfg.iterations = 255"} <= {*weak["missing"]}


def test_a_probe_that_is_not_the_model_s_is_refused():
    block = hwmodel.create("block", "turbo-decoder", k_max=40)
    vectors = VectorSet.from_stimuli(block, [next(block.stimuli(hwmodel.StimulusRequest()))])
    vectors.frames[0]["probe.extrinsic"][50] ^= 1
    with pytest.raises(hwmodel.InputError, match="half-iteration 1"):
        functional_coverage(vectors)


@pytest.mark.parametrize(
    "params",
    [
        {},
        {
            "early_stop": "syndrome",
            "schedule": "flooding",
            "list_length": 4,
            "formats": {"message": "u5/1", "posterior": "u4/0"},
        },
    ],
    ids=["defaults", "narrow"],
)
def test_default_ldpc_vectors_hit_every_bin_and_zeros_do_not(params):
    block = hwmodel.create("block", "nb-ldpc-decoder", symbols=16, iterations=2, **params)
    vectors = VectorSet.generate(block, frames=0)
    bins = functional_coverage(vectors)
    assert bins["missing"] == []
    assert ("posterior saturates" in bins["unreachable"]) == (not params)

    tied = vectors.frames[bins["hit"]["a tie in a decision"]]
    own = block.params.model_dump(mode="json")
    own["formats"]["posterior"]["format"] = "fxp-u16/2"
    codes, matrix = tied["in.llr"].reshape(-1, 16).tolist(), block.code.matrix
    history, _ = plain_ldpc.decode([*map(tuple, matrix.entries)], 16, 19, own, codes, 1)
    assert any(costs.count(0) > 1 for costs in history[0][0])

    zeros = Stimulus("zeros", {"cfg.iterations": [1], "in.llr": 0 * tied["in.llr"]})
    weak = functional_coverage(VectorSet.from_stimuli(block, [zeros]))["missing"]
    assert {"message saturates towards a check", "the scaling rounds a tie"} <= {*weak}
