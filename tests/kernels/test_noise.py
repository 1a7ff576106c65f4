import hashlib

import numpy as np
import pytest
from scipy import stats

from hwmodel import Draws
from hwmodel import lanes as ln
from hwmodel.kernels.draws.noise import philox

# The known answers that the authors of Random123 publish for Philox4x32-7: counter, key, output.
KNOWN = [
    ([0] * 4, [0] * 2, [0x5F6FB709, 0x0D893F64, 0x4F121F81, 0x4F730A48]),
    ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x5207DDC2, 0x45165E59, 0x4D8EE751, 0x8C52F662]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0],
        [0x4DFCCABA, 0x190A87F0, 0xC47362BA, 0xB6B5242A],
    ),
]


@ln.kernel
def _philox_in_place(lanes, rows, key):
    a, b = ln.load(lanes, rows, 0), ln.load(lanes, rows, 1)
    words = philox((a, b, ln.load(lanes, rows, 2), ln.load(lanes, rows, 3)), (key[0], key[1]))
    for i in range(4):
        ln.store(rows, i, words[i])


def one_block(counter, key):
    rows = np.repeat(np.array(counter, np.uint32)[:, None], 4, axis=1)
    _philox_in_place(ln.Lanes("uint32", 4), rows, np.array(key, np.uint32))
    return rows[:, -1].tolist()


@pytest.mark.parametrize(("counter", "key", "expected"), KNOWN)
def test_philox_gives_its_known_answers(counter, key, expected):
    assert one_block(counter, key) == expected


def test_keys_counters_and_bits_are_as_documented():
    key = np.frombuffer(hashlib.sha256(b'[7, "0x1.0000000000000p-1", "use"]').digest()[:8], "<u4")
    draws = Draws(7, 0.5, [3 + (9 << 32)])
    words = one_block([0, 0, 3, 9], key) + one_block([1, 0, 3, 9], key)
    assert draws.words("use", 8)[0].tolist() == words
    assert draws.bits("use", 256)[0].tolist() == [w >> i & 1 for w in words for i in range(32)]


def test_normals_are_the_box_muller_transform_of_the_words():
    draws = Draws(1, 0.0, range(20))
    words = draws.words("use", 4000).astype(np.int64)
    uniform = (words[:, 0::2].astype(np.float32) + np.float32(0.5)).astype(float) / 2**32
    radius = np.sqrt(-2 * np.log(uniform))
    second = words[:, 1::2]
    angle = (second.astype(np.int32) >> 2 | 1) * np.pi / 2**31
    angle = np.where(second & 1, np.pi / 2 - angle, angle) + np.pi * (second >> 1 & 1)
    expected = radius * np.exp(1j * angle)
    np.testing.assert_allclose(draws.complex_normal("use", 2000, 2.0), expected, atol=2e-6)
    pairs = np.ascontiguousarray(draws.normal("use", 4000)).view(np.complex64)
    np.testing.assert_allclose(pairs, expected, atol=2e-6)


def test_version_1_of_the_generator_does_not_move():
    normals = np.ascontiguousarray(Draws(1, 0.5, range(40)).normal("noise", 1000))
    assert hashlib.sha256(normals.tobytes()).hexdigest()[:16] == "f830f003f53f7a2a"


def test_noise_matches_the_normal_tails_out_to_five_sigma():
    edges, beyond, total = np.array([1, 2, 3, 4, 4.5, 5]), np.zeros((2, 6)), 0
    for first in range(0, 1 << 15, 64):
        noise = Draws(1, 0.0, range(first, first + 64)).normal("noise", 1 << 14).ravel("K")
        far = noise[np.abs(noise) > 3]
        for side, sign in enumerate((1, -1)):
            beyond[side] += [np.count_nonzero(sign * (far if e >= 3 else noise) > e) for e in edges]
        total += noise.size
    expected = total * stats.norm.sf(edges)
    assert expected[-1] > 150
    assert np.all(np.abs(beyond - expected) < 3.5 * np.sqrt(expected))


def test_frames_positions_purposes_points_and_seeds_are_uncorrelated():
    def noise(seed=1, point=0.0, purpose="a"):
        return Draws(seed, point, range(256)).normal(purpose, 2048).astype(float)

    base = noise()
    shifted = [np.roll(base, n, axis) for n in (1, 2, 4) for axis in (0, 1)]
    for other in (*shifted, noise(seed=2), noise(point=0.1), noise(purpose="b")):
        assert abs(np.mean(base * other)) < 4 / np.sqrt(base.size)
        assert abs(np.mean((base**2 - 1) * (other**2 - 1))) < 8 / np.sqrt(base.size)


@pytest.mark.parametrize("method", ["bits", "words", "uniform", "normal", "complex_normal"])
def test_any_frame_can_be_replayed_alone(method):
    together = getattr(Draws(3, -0.0, range(100)), method)("use", 301)
    for frame in (0, 17, 99):
        alone = getattr(Draws(3, 0, [frame]), method)("use", 150)
        assert np.array_equal(alone[0], together[frame, :150])
