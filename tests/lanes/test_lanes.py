import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from hwmodel import lanes as ln


@ln.unrolled
def _results(a, b):
    common = (a + b, a - b, a * b, -a, ln.maximum(a, b), ln.minimum(a, 3), ln.absolute(a))
    return (*common, ln.select(a < b, a, 7), ln.clamp(a, -5, 9), *ln.deinterleave(a, b))


@ln.kernel
def _apply(lanes, data, out):
    results = _results(ln.load(lanes, data, 0), ln.load(lanes, data, 1))
    for i in range(len(results)):
        ln.store(out, i, results[i])


@pytest.mark.parametrize("dtype", ["float32", "int32", "int16", "int8"])
def test_lane_operations_equal_numpy(dtype):
    lanes = ln.Lanes.of(dtype)
    assert lanes.count * np.dtype(dtype).itemsize == ln.vector_bytes()
    top = 1000 if lanes.is_float else np.iinfo(dtype).max
    a, b = data = np.random.default_rng(1).uniform(-top, top, (2, lanes.count)).astype(dtype)
    out = np.zeros((11, lanes.count), dtype)
    _apply(lanes, data, out)
    expected = [a + b, a - b, a * b, -a, np.maximum(a, b), np.minimum(a, 3), abs(a)]
    expected += [np.where(a < b, a, 7), np.clip(a, -5, 9), data.ravel()[::2], data.ravel()[1::2]]
    assert np.array_equal(out, expected)


@ln.kernel
def _integers(lanes, a, b, factor, out):
    for row in range(len(a)):
        x, y = ln.load(lanes, a, row), ln.load(lanes, b, row)
        ln.store(out[0], row, ln.saturating_add(x, y))
        ln.store(out[1], row, ln.saturating_subtract(x, y))
        ln.store(out[2], row, ln.rounded_product(x, factor))


@pytest.mark.parametrize(
    "lanes", [ln.Lanes.of("int8"), ln.Lanes.of("int16"), ln.Lanes("int16", 4)], ids=str
)
def test_saturating_sums_and_rounded_products_equal_wide_arithmetic(lanes):
    ends = np.iinfo(lanes.dtype)
    a = np.resize(np.arange(ends.min, ends.max + 1), 1 << 16).reshape(-1, lanes.count)
    b = np.random.default_rng(1).integers(ends.min, ends.max + 1, a.shape)
    out = np.zeros((3, *a.shape), lanes.dtype)
    for factor in (1, 16384, 24577, 32767):
        _integers(lanes, a.astype(lanes.dtype), b.astype(lanes.dtype), factor, out)
        assert np.array_equal(out[:2], np.clip([a + b, a - b], ends.min, ends.max))
        assert np.array_equal(out[2], a * factor + (1 << 14) >> 15)


@ln.unrolled
def _fibonacci_rows(out, skipped):
    for row in ln.span(1, ln.length(out), 2):

        def step(i, pair):
            return ln.when(i.differs(skipped), lambda: (pair[1], pair[0] + pair[1]), pair)

        last, _ = ln.repeat(row - 2, step, (row.like(0), row.like(1)))
        ln.store(ln.rows_from(out, row), 0, ln.splat(ln.Lanes("int64", 2), last))


@ln.kernel
def _fibonacci(out, skipped):
    _fibonacci_rows(out, skipped)


def test_loops_and_branches_at_run_time_nest_and_pass_on_values():
    out = np.full((12, 2), -1)
    _fibonacci(out, 4)
    # The rows run -1, 1, 3, 5, 7 and 9 rounds, of which the fifth does nothing.
    assert out.T.tolist() == [[-1, 0, -1, 1, -1, 2, -1, 3, -1, 8, -1, 21]] * 2


@ln.kernel
def _nearer_zero(lanes, a, b, out):
    for row in range(len(out)):
        ln.store(out, row, ln.nearer_zero(ln.load(lanes, a, row), ln.load(lanes, b, row)))


def test_floats_of_one_sign_are_compared_by_their_bits():
    sizes = np.array([0, 1e-45, 1e-38, 1, 1 + 2**-23, 3, 1e30, np.inf], np.float32)
    a, b = np.meshgrid(sizes, sizes)
    out = np.empty_like(a)
    _nearer_zero(ln.Lanes("float32", 8), a, b, out)
    assert np.array_equal(out, np.minimum(a, b))
    # Zero may have either sign.
    _nearer_zero(ln.Lanes("float32", 8), -a, 0 - b, out)
    assert np.array_equal(out, np.maximum(-a, -b))


@ln.kernel
def _store_larger(lanes, data):
    old, new = ln.load(lanes, data, 0), ln.load(lanes, data, 1)
    ln.store_where(data, 0, 0, new > old, new)


@pytest.mark.parametrize("dtype", ["int8", "int32", "int64"])
def test_a_store_under_a_mask_keeps_every_bit_of_either_value(dtype):
    lanes, limits = ln.Lanes.of(dtype), np.iinfo(dtype)
    data = np.random.default_rng(1).integers(limits.min, limits.max, (2, lanes.count), dtype)
    # Read as floats, these would be NaNs.
    data[:, :2] = [[-1, -3], [-2, limits.max]]
    expected = [data.max(axis=0), data[1].copy()]
    _store_larger(lanes, data)
    assert np.array_equal(data, expected)


@ln.kernel
def _functions(lanes, x, out):
    rows = len(x)
    for row in range(rows):
        value = ln.load(lanes, x, row)
        sine, cosine = ln.sin_cos(ln.minimum(value, 0.78))
        for i, result in enumerate((ln.log(value), ln.log1p_exp_neg(value), sine, cosine)):
            ln.store(out, i * rows + row, result)
        ln.store(out, 4 * rows + row, ln.log_add_exp(value * 0, -value))


def test_elementary_functions_are_as_good_as_float32():
    lanes = ln.Lanes.of("float32")
    x = np.geomspace(1e-10, 1e3, 1 << 16).astype(np.float32)
    out = np.zeros((5, len(x)), np.float32)
    _functions(lanes, x.reshape(-1, lanes.count), out)
    exact, angle = x.astype(float), np.minimum(x, np.float32(0.78)).astype(float)
    expected = [np.log(exact), np.log1p(np.exp(-exact)), np.sin(angle), np.cos(angle)]
    np.testing.assert_allclose(out[:4], expected, rtol=3e-7, atol=3e-7)
    np.testing.assert_allclose(out[4], expected[1], rtol=0, atol=4e-7)


@pytest.mark.parametrize("dtype", ["int8", "int16", "float32", "int64", "complex64"])
@pytest.mark.parametrize("shape", [(1, 5), (16, 16), (37, 45), (64, 3), (70, 130), (0, 4)])
def test_a_panel_is_the_padded_transpose_of_any_layout(dtype, shape):
    frames = np.random.default_rng(2).integers(-99, 99, shape).astype(dtype)
    for given in (frames, np.asfortranarray(frames), frames[:, ::-1].copy()[:, ::-1]):
        panel = ln.to_panel(given, ln.Lanes(dtype, 16))
        assert panel.flags.c_contiguous
        assert np.array_equal(panel, np.pad(frames.T, [(0, 0), (0, -shape[0] % 16)]))


def test_a_kernel_is_cached_until_a_file_that_it_imports_changes(tmp_path):
    package = tmp_path / "mine"
    package.mkdir()
    (package / "__init__.py").write_text(
        "from hwmodel import lanes\nfrom mine.part import amount\n"
        "@lanes.kernel\ndef total(x):\n    return amount(x)\n"
    )

    def run(step):
        part = (
            f"from hwmodel import lanes\n@lanes.unrolled\ndef amount(x):\n    return x + {step}\n"
        )
        (package / "part.py").write_text(part)
        script = "import mine; print(mine.total(1), len(mine.total.stats.cache_misses))"
        environment = {**os.environ, "HWMODEL_CACHE": str(tmp_path / "cache")}
        arguments = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(arguments, cwd=tmp_path, env=environment, text=True).split()

    assert [run(1), run(1), run(5)] == [["2", "1"], ["2", "0"], ["6", "1"]]
    for stored in (tmp_path / "cache" / "kernels").iterdir():
        stored.write_bytes(stored.read_bytes()[:100])
    assert run(5) == ["6", "1"]


def test_a_second_run_and_other_word_lengths_compile_nothing():
    script = textwrap.dedent("""
        import sys, hwmodel
        from numba.core import event
        formats = {"llr": sys.argv[1], "extrinsic": sys.argv[2]}
        changes = {"code.k": 40, "code.formats": formats, "stop.frame_errors": 3}
        with event.install_recorder("numba:compile") as compilations:
            hwmodel.run("lte-turbo", overrides=changes, workers=1)
        print(len(compilations.buffer))
    """)
    runs = [("s6/2", "s8/2"), ("s6/2", "s8/2"), ("s5/1", "s6/0")]
    counts = [subprocess.check_output([sys.executable, "-c", script, *run]) for run in runs]
    assert [int(count) for count in counts[1:]] == [0, 0]
