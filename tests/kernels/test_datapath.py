"""The operations of a datapath, against NumPy and exact integers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plain
from hwmodel import FixedArray, Format, InputError
from hwmodel.fixed import Overflow, Rounding
from hwmodel.kernels import Datapath, Panel


@pytest.mark.parametrize("size", [2, 12, 60, 128, 1080, 1536])
def test_the_float_dft_is_numpy_s(size):
    x, path = (
        np.random.default_rng(size).normal(size=(3, size, 2)).view(complex)[..., 0],
        Datapath({}),
    )
    shifts, given = [1] + [0] * (len(path.radices(size)) - 1), path.take(x, "x")
    shifted = x * np.exp(-1j * np.pi * np.arange(size) / size)
    for options, expected in (
        ({}, np.fft.fft(x)),
        ({"inverse": True}, np.fft.ifft(x) * size),
        ({"half_bin": True}, np.fft.fft(shifted)),
    ):
        error = np.asarray(path.dft(given, shifts, "y", **options)) - expected / 2
        assert np.abs(error).max() < 1e-3 * size**0.5


@settings(max_examples=60)
@given(st.data())
def test_a_sum_of_products_is_exact_in_lanes_of_any_width(data):
    modes = (st.sampled_from(kind.__args__) for kind in (Rounding, Overflow))
    words = st.builds(Format, st.integers(3, 24), st.integers(0, 12), st.just(True), *modes)
    formats = {name: data.draw(words) for name in "aby"}

    def draw(word):
        codes = st.sampled_from([word.min_code, word.max_code]) | st.integers(
            word.min_code, word.max_code
        )
        return data.draw(st.lists(codes, min_size=4, max_size=4))

    a, b, y = draw(formats["a"]), draw(formats["b"]), formats["y"]
    panels = (
        Panel.of(FixedArray(np.array([codes[:2]]), np.array([codes[2:]]), formats[name]))
        for name, codes in (("a", a), ("b", b))
    )
    out = Datapath(formats).dot(*panels, "y", conjugate=True).values()
    exact = (
        sum(p * q for p, q in zip(a, b, strict=True)),
        sum(a[2 + i] * b[i] - a[i] * b[2 + i] for i in (0, 1)),
    )
    unit = plain.Fraction(2) ** (y.fraction - formats["a"].fraction - formats["b"].fraction)
    expected = [
        plain.fitted(plain.rounded(v * unit, y.rounding), y.bits, y.overflow) for v in exact
    ]
    assert [out.real[0], out.imag[0]] == expected


@pytest.mark.parametrize("dtype", ["complex64", pytest.param("float64", marks=pytest.mark.slow)])
def test_whole_vectors_of_frames_enter_and_leave_as_the_format_rounds_them(dtype):
    word = Format.parse("s6/2", "half-even", "symmetric")
    path = Datapath({"x": word})
    eighths = np.random.default_rng(1).integers(-80, 80, (32, 3, 32)) / 8
    values = eighths.astype(np.dtype(dtype).type(0).real.dtype).view(dtype)
    signal = path.take(values, "x")
    codes = np.moveaxis(signal.gathered(), -1, 0).reshape(eighths.shape)
    assert np.array_equal(codes, word.quantize(eighths))
    out, real = np.zeros((48, 64), np.float32), path.take(values.real[:, :, :16], "x")
    real[::-1].store(out, 16)
    assert np.array_equal(out[:, 16:48].T, np.asarray(real)[:, ::-1].reshape(32, 48))
    assert not out[:, :16].any() | out[:, 48:].any()
    with pytest.raises(InputError, match="48 real values"):
        real.store(out, 48)
    values[17, 2, 5] = np.nan
    with pytest.raises(InputError, match="NaN"):
        path.take(values, "x")


@pytest.mark.parametrize("frames", [32, 35])
def test_complex_frames_that_are_stored_frame_minor_keep_their_values(frames):
    stored = np.random.default_rng(1).normal(size=(3, 5, 80)).astype(np.float32).view(np.complex64)
    values = np.moveaxis(stored, -1, 0)[4 : 4 + frames, :, ::-2]
    assert np.array_equal(np.asarray(Panel.of(values)), values)


def test_cordic_finds_every_angle():
    turns = np.arange(-(2**15), 2**15, 37)
    z = 1e6 * np.exp(2j * np.pi * turns / 2**16)
    found = Datapath({"x": Format(8)}).angles(z.real.astype(int), z.imag.astype(int))
    assert np.abs((found - turns + 2**15) % 2**16 - 2**15).max() <= 8


def test_operands_that_a_kernel_would_overrun_are_refused():
    path = Datapath({})
    with pytest.raises(InputError, match="equal frames"):
        path.multiply(path.take(np.ones((1, 4), complex), ""), path.take(np.ones((99, 4)), ""), "y")
    with pytest.raises(InputError, match="no prime factor above 5"):
        path.radices(14)
    with pytest.raises(InputError, match="complex"):
        path.dft(path.take(np.ones((1, 4)), ""), [0], "y")
