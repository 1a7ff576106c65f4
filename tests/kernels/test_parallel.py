"""The turbo decoder with several engines: the kernel against the plain reference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel
import plain
from configurations import EIGHT_BIT, hard_inputs, turbo_params
from helpers import experiment, noisy_llr
from hwmodel import kernels

pytestmark = pytest.mark.filterwarnings("ignore::hwmodel.SaturationWarning")

QPP = {40: (3, 10), 136: (9, 34), 264: (17, 198), 528: (17, 66)}


def turbo(arithmetic="fixed", **params):
    return hwmodel.create("code", "lte-turbo", arithmetic=arithmetic, **params)


def assert_equals_plain(params, frames):
    code = turbo(**params)
    codes = hard_inputs(code, 1)[0][frames]
    out = code.decode_raw(codes)
    for i, frame in enumerate(codes):
        soft, _ = plain.Decoder(code.params.model_dump()).turbo(frame, *QPP[code.k])
        assert out.raw[i].tolist() == soft[: 3 * code.k : 3]
        assert out.coded_raw is None or out.coded_raw[i].tolist() == soft


@pytest.mark.parametrize(
    "params",
    [
        {"engines": 8, "k": 528, "window": 16, "training": 8},
        {"engines": 8, "k": 264, "window": 13, "training": 29, "parity_output": True},
        {"engines": 4, "k": 264, "window": 32},
        pytest.param({"engines": 4, "k": 264, "window": 32, **EIGHT_BIT}, marks=pytest.mark.slow),
        {"engines": 2, "k": 264},
        {"engines": 2, "k": 136, "window": 20, "training": 8, "window_start": "training"},
        {"engines": 8, "k": 40, "window": 1, "parity_output": True},
    ],
    ids=lambda params: f"{params['engines']}-{params['k']}",
)
def test_the_kernel_equals_the_plain_reference(params):
    assert_equals_plain(params | {"iterations": 3}, [3])


@pytest.mark.slow
@settings(max_examples=10)
@given(turbo_params(), st.sampled_from([2, 4, 8]), st.sampled_from([*QPP]))
def test_random_formats_and_options_equal_the_plain_reference(params, engines, k):
    assert_equals_plain(params | {"engines": engines, "k": k}, [0, 2])


@pytest.mark.slow
def test_float_follows_fine_fixed_point():
    params = {"k": 512, "engines": 8, "window": 16, "training": 8, "iterations": 2}
    fine = turbo(formats={"llr": "s16/10"}, **params)
    _, llr = noisy_llr(fine, 4, 0.5)
    assert np.allclose(turbo("float", **params).decode(llr).llr, fine.decode(llr).llr, atol=0.05)


def test_each_count_gives_other_bits_and_ideal_ignores_it():
    _, llr = noisy_llr(turbo(k=512), 2, 0.5)
    for arithmetic, different in (("fixed", 4), ("float", 4), ("ideal", 1)):
        outputs = {
            turbo(arithmetic, k=512, engines=n).decode(llr).llr.tobytes() for n in (1, 2, 4, 8)
        }
        assert len(outputs) == different


def test_a_state_carries_the_borders_and_fits_no_other_count():
    code = turbo(k=512, engines=8, iterations=4)
    _, llr = noisy_llr(code, 3, 0.5)
    state = code.decode(llr, iterations=1).state
    assert np.array_equal(code.decode(llr, state=state, iterations=3).raw, code.decode(llr).raw)
    with pytest.raises(hwmodel.InputError, match="state must be"):
        turbo(k=512, engines=4).decode(llr, state=state)


def test_frames_that_stop_early_equal_those_decoded_alone():
    code = turbo(k=512, engines=8, window=16, iterations=8, early_stop="crc")
    _, llr = noisy_llr(code, 640, 1.8)
    out = code.decode(llr)
    slowest = np.argsort(out.iterations)[-8:]
    assert out.iterations.min() < out.iterations[slowest].min()
    assert np.array_equal(code.decode(llr[slowest]).raw, out.raw[slowest])


@pytest.mark.parametrize("engines", [0, 3, 16, 2.5, "all"])
def test_other_counts_are_refused(engines):
    with pytest.raises(hwmodel.InputError, match="engines"):
        turbo(engines=engines)
    with pytest.raises(hwmodel.InputError, match="engines"):
        kernels.DecoderOptions(engines=engines)


def test_a_lone_constituent_has_one_engine():
    wiring = kernels.Wiring.single(kernels.Trellis(0o13, 0o15), 256)
    with pytest.raises(hwmodel.InputError, match="engines"):
        kernels.Decoder(wiring, kernels.DecoderOptions(engines=2))


def test_the_bundled_experiment_has_the_block_s_defaults():
    link = hwmodel.load_experiment("lte-turbo-parallel").build_link("fixed")
    block = hwmodel.create("block", "turbo-decoder", engines=8, iterations=8, early_stop="crc")
    assert block.params_for(link.setup.parts).items() <= block.params.model_dump().items()


def test_blocks_under_harq_take_the_engines_or_refuse_them():
    def params_for(block, combiner):
        changes = {"code.engines": 4, "combiner.name": combiner}
        link = hwmodel.load_experiment("nc-harq", changes).build_link("fixed")
        return type(hwmodel.create("block", block)).params_for({**link.setup.parts, "link": link})

    assert params_for("turbo-decoder", "ir")["engines"] == 4
    with pytest.raises(hwmodel.InputError, match="one engine, not 4"):
        params_for("nc-harq-decoder", "nc-ir")


def test_storage_counts_each_engine_s_metrics():
    code = {"name": "lte-turbo", "engines": 8, "window": 16, "training": 8}
    link = hwmodel.load_experiment(experiment(code=code)).build_link("fixed")
    stored = link.setup.parts["code"].storage(link)
    ring, seeds, borders = 48, 2 * 47, 7 * 4
    assert stored["metric"].words == 8 * (8 * (ring + seeds) + borders)
    assert stored["extrinsic"].words == 6144
