"""The fixtures that pytest finds wherever hwmodel is installed. They load the model on use."""

import itertools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

import hwmodel


@pytest.fixture
def hwmodel_cosim(
    request: pytest.FixtureRequest, tmp_path: Path
) -> "Callable[..., hwmodel.CosimResult]":
    """Co-simulate a DUT file, or a block's reference RTL, and fail the test unless it passes."""
    calls = itertools.count()

    def cosim(
        design: "str | Path | hwmodel.Block",
        *,
        vectors: "str | Path | hwmodel.VectorSet | None" = None,
        seed: int = 1,
        frames: int | None = None,
        simulator: str | None = None,
        bit_true: bool = True,
        **model: Any,
    ) -> "hwmodel.CosimResult":
        __tracebackhide__ = True
        from hwmodel.hw.dut.inputs import inputs_of

        here, out = request.path.parent, tmp_path / f"cosim-{next(calls)}"
        if isinstance(design, str) and Path(design).suffix:
            design = Path(design)
        inputs = inputs_of(
            None if isinstance(design, Path) else design,
            here / design if isinstance(design, Path) else None,
            model,
            stored=here / vectors if isinstance(vectors, str | Path) else vectors,
            seed=seed if vectors is None else None,
            frames=frames,
        )
        result = hwmodel.cosim(
            inputs.vectors,
            inputs.rtl,
            seed=seed,
            simulator=simulator or inputs.simulator,
            out=out,
        )
        if not (result.bit_true if bit_true else result.passed):
            hint = ["Pass bit_true=False to accept that."] * result.passed
            lines = [result.summary(), *(hint or result.details()), f"Files: {out}"]
            pytest.fail("\n".join(lines), pytrace=False)
        for untried in result.untried:
            warnings.warn(f"{result.rtl['top']}: {untried}", stacklevel=2)
        return result

    return cosim
