"""The default stimuli show a design that mishandles a setting."""

import functools
import itertools
import re

import numpy as np
import pytest

import hwmodel
from helpers import planted, sample
from hwmodel import StimulusRequest, VectorSet, functional_coverage

BLOCKS = {
    "turbo": ("turbo-decoder", {"k": 128, "k_max": 256}),
    "turbo with a CRC": ("turbo-decoder", {"k_max": 64, "early_stop": "crc", "crc": "8"}),
    "large turbo": ("turbo-decoder", {"k": 40, "k_max": 608, "sizes": "all", "iterations": 2}),
    "rsc": ("rsc-decoder", {"k": 20, "k_max": 130, "window": 32, "training": 8}),
    "relay": ("soft-nc-relay", {"k": 20, "k_max": 130}),
    "combiner": ("harq-combiner", {"k": 40, "k_max": 136, "processes": 4}),
    "ldpc": ("nb-ldpc-decoder", {"q": 4, "symbols": 16, "early_stop": "syndrome"}),
    "joint": ("nc-harq-decoder", {"k": 40, "k_max": 72}),
    "iterative": ("nc-harq-decoder", {"k": 40, "k_max": 72, "mode": "iterative"}),
    "multiuser": ("multiuser-decoder", {"users": 3}),
}
COUNTS = [
    *((name, "cfg.iterations") for name in ("turbo", "turbo with a CRC", "ldpc", "joint")),
    *(("iterative", f"cfg.{name}") for name in ("iterations", "inner", "outer")),
]


@functools.cache
def vectors_of(name, hard=False):
    kind, params = BLOCKS[name]
    block = hwmodel.create("block", kind, **params)
    return VectorSet.from_stimuli(block, block.stimuli(StimulusRequest(1, 1, hard_outputs=hard)))


def shows(vectors, key, wrong, outputs="out."):
    """Whether the outputs differ if a setting is taken as `wrong(frame, previous frame)`."""
    frames = vectors.frames
    for previous, frame in zip([frames[0], *frames], frames, strict=False):
        taken = np.broadcast_to(wrong(frame, previous), frame[key].shape)
        if (taken != frame[key]).any():
            given = vectors.block.model({**frame, key: taken})
            if any(not np.array_equal(given[n], frame[n]) for n in given if n.startswith(outputs)):
                return True
    return False


def replaced(key, value, by, **where):
    def wrong(frame, previous):
        here = np.all([frame[f"cfg.{name}"] == v for name, v in where.items()], axis=0)
        return np.where(here & (frame[key] == value), by, frame[key])

    return wrong


@pytest.mark.parametrize(("name", "key"), COUNTS)
def test_each_usual_count_shows_one_iteration_more_or_fewer(name, key):
    for count, step in itertools.product([*range(1, 18), 31, 32, 33], (-1, 1)):
        wrong = replaced(key, count, count + step)
        assert count + step == 0 or shows(vectors_of(name), key, wrong), (count, step)
    assert shows(vectors_of(name), key, replaced(key, 255, 127))


@pytest.mark.parametrize(
    ("name", "decisions"), [("turbo", "out.bit"), ("ldpc", "out.symbol"), ("joint", "out.bit")]
)
def test_decisions_alone_show_each_count(name, decisions):
    vectors, key = vectors_of(name, hard=True), "cfg.iterations"
    for count in range(2, 18):
        assert shows(vectors, key, replaced(key, count, count - 1), decisions), count


@pytest.mark.parametrize("name", ["turbo", "turbo with a CRC", "large turbo", "joint", "iterative"])
def test_each_size_shows_a_cap_on_its_iterations_and_a_fixed_count(name):
    vectors, key = vectors_of(name), "cfg.iterations"
    for k in vectors.block.params.legal_sizes():
        sized = vectors.subset(i for i, frame in enumerate(vectors.frames) if frame["cfg.k"] == k)
        for cap in (1, 2, 3):
            assert shows(sized, key, lambda frame, _, cap=cap: np.minimum(frame[key], cap)), k
        assert shows(sized, key, lambda frame, _: np.maximum(frame[key], 3)), k


@pytest.mark.parametrize(
    ("name", "key"),
    [
        *COUNTS,
        ("iterative", "cfg.first"),
        ("joint", "cfg.known"),
        *(("relay", f"cfg.t{i}") for i in range(3)),
    ],
)
@pytest.mark.parametrize("missed", [np.greater, np.less])
def test_a_setting_that_misses_a_change_of_itself_alone_shows(name, key, missed):
    vectors = vectors_of(name)
    others = [other for other in vectors.block.streams[0].keys if other != key]

    def stale(frame, previous):
        alone = all(frame[other] == previous[other] for other in others)
        return previous[key] if alone and missed(frame[key], previous[key]) else frame[key]

    assert shows(vectors, key, stale)


def test_each_size_of_the_combiner_shows_each_version_and_any_fillers_show():
    vectors = vectors_of("combiner")
    for k, rv in itertools.product(range(40, 137, 8), range(4)):
        assert shows(vectors, "cfg.rv", replaced("cfg.rv", rv, rv ^ 1, k=k)), (k, rv)
    for fillers in range(1, 64):
        assert shows(vectors, "cfg.fillers", replaced("cfg.fillers", fillers, fillers - 1))


def test_each_small_threshold_shows_an_error_of_one():
    for key, code in itertools.product(("cfg.t0", "cfg.t1", "cfg.t2"), range(-16, 17)):
        assert shows(vectors_of("relay"), key, replaced(key, code, code + 1)), (key, code)


@pytest.mark.parametrize("name", BLOCKS)
def test_the_stimuli_hit_each_bin_of_the_settings_and_one_frame_does_not(name):
    vectors = vectors_of(name)
    of_settings = re.compile(
        r"^K = |depend on|rises|falls|no setting|^cfg\.(t\d|rv|k = [1-9]\d\d?$)"
    )
    bins = functional_coverage(vectors)
    assert [name for name in bins["missing"] if of_settings.search(name)] == []
    assert "no setting changes" in bins["hit"]
    missing = functional_coverage(vectors.subset([0]))["missing"]
    assert any(name.endswith("falls alone") for name in missing)


def test_the_coverage_counts_only_iterations_that_the_outputs_depend_on():
    vectors = vectors_of("turbo")
    block, labels = vectors.block, vectors.labels
    assert "28 of them with both fewer than 4 iterations and more" in block.coverage(vectors.frames)
    single = [frame for frame in vectors.frames if frame["cfg.iterations"] == 1]
    zeros = vectors.frames[labels.index("K = 128: zeros")]
    assert block.coverage([*single, zeros]) == (
        "28 of the 28 sizes up to K = 256, 0 of them with both fewer than 4 iterations and more; "
        "cfg.iterations = 1"
    )


@pytest.mark.parametrize(
    ("name", "held", "varied"),
    [
        ("turbo", {"cfg.k": 128}, "cfg.iterations"),
        ("turbo", {"cfg.iterations": 6}, "cfg.k"),
        ("joint", {"cfg.iterations": 8}, "cfg.k"),
        ("rsc", {"cfg.terminated": 1}, "cfg.k"),
        ("relay", {"cfg.k": 20}, "cfg.t1"),
        ("combiner", {"cfg.k": 40, "cfg.process": 0}, "cfg.fillers"),
    ],
)
def test_a_design_with_constants_still_gets_the_values_of_its_other_settings(name, held, varied):
    block = vectors_of(name).block
    stimuli = block.stimuli(StimulusRequest(constants=held))
    kept = [s for s in stimuli if all((s.inputs[key] == v).all() for key, v in held.items())]
    frames = VectorSet.from_stimuli(block, kept).frames
    given = {value for frame in frames for value in frame[varied].tolist()}
    assert given >= {value for value in block.usual_settings()[varied] if value < 40}
    assert len(given) >= 5


FAULTS = {
    "one iteration above K = 128": ("turbo", "cfg_iterations_i", "cfg_k_i > 128 ? 1 : {}"),
    "4 iterations run 3": ("turbo", "cfg_iterations_i", "{0} == 4 ? 3 : {0}"),
    "K = 17 is never terminated": ("rsc", "cfg_terminated_i", "cfg_k_i == 17 ? 0 : {}"),
    "a threshold of 5 at K = 21": ("relay", "cfg_t1_i", "{0} == 5 && cfg_k_i == 21 ? 6 : {0}"),
    "K = 96 has no version 2": ("combiner", "cfg_rv_i", "cfg_k_i == 96 && {0} == 2 ? 0 : {0}"),
    "7 iterations run 6": ("ldpc", "cfg_iterations_i", "{0} == 7 ? 6 : {0}"),
    "5 rounds run 4": ("iterative", "cfg_outer_i", "{0} == 5 ? 4 : {0}"),
    "user 1 is never alone": ("multiuser", "in_present_i", "{0} == 2 ? 0 : {0}"),
}


@pytest.mark.parametrize("fault", sample(FAULTS, 8))
def test_rtl_that_alters_a_setting_on_its_way_in_fails(fault, tmp_path, verilator):
    name, port, expression = FAULTS[fault]
    vectors = vectors_of(name)
    rtl = planted(vectors.block.reference_rtl(), tmp_path)
    top = tmp_path / f"{rtl.top}.sv"
    header, body = top.read_text().split("\n);\n", 1)
    body = re.sub(rf"(?<![.\w]){port}\b", "altered", body.replace(f".{port},", f".{port}({port}),"))
    signed = "signed" * bool(re.search(rf"signed.*{port}", header))
    altered = f"wire {signed} [$bits({port})-1:0] altered = {expression.format(port)};"
    top.write_text(f"{header}\n);\n{altered}\n{body}")
    result = hwmodel.cosim(vectors, rtl, bench="plain")
    assert result.fault in ("mismatch", "framing", "hang", "lost beat")
