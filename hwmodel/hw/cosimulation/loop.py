"""RTL in the loop: a design decodes a link's frames in the place of its code's decoder."""

import atexit
import contextlib
import functools
import os
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.errors import DesignError, InputError, blamed_on
from hwmodel.hw.bench.failures import RECORDED
from hwmodel.hw.bench.passes import Conditions
from hwmodel.hw.bench.session import Session
from hwmodel.hw.bench.simulators import choose, needs_python
from hwmodel.hw.cosimulation.recording import recorded_results
from hwmodel.hw.dut.constraints import beyond_design, constrained_stimuli, takes
from hwmodel.hw.dut.design import Design
from hwmodel.hw.dut.dut_file import load_dut
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import (
    Block,
    Code,
    DecodeRequest,
    Link,
    Rtl,
    Setup,
    Stimulus,
    Values,
    plugin_class,
)
from hwmodel.interfaces.registry import build
from hwmodel.kernels import Decoded

_CONDITIONS = Conditions(power_up="zeros", tail=200)


class LoopDesign:
    """A design with copies of its sources, so that it can travel to any worker.

    Each process builds it, or finds the build in its cache, when it first decodes.
    """

    def __init__(self, block: Block, rtl: Rtl, simulator: str | None) -> None:
        if type(block).run_decoder is Block.run_decoder:
            raise InputError(f"block '{block.name}' is no decoder that can take a code's place.")
        self.block_name, self._params = block.name, block.params.model_dump(mode="json")
        self._design = Design(rtl, choose(rtl, simulator, None).simulator)
        self._design.refuse_missing_data()
        self._token, self._home = uuid.uuid4(), ""
        self._requests = 0
        self.identity: dict[str, Any] = {
            "block": block.name,
            "top": rtl.name,
            "source_hash": self._design.source_hash,
            "parameters": dict(rtl.parameters),
            "ties": dict(rtl.ties),
            "model": block.params.model_dump(mode="json", exclude_defaults=True),
        }
        """What its counts depend on."""
        if rtl.bus:
            self.identity["registers"] = {n: r.value for n, r in rtl.bus.registers.items()}
        if untailed := [name for name, ports in rtl.streams.items() if not ports.tail]:
            self.identity["without_tail"] = untailed

    @classmethod
    def load(
        cls, path: str | Path, link: Link, simulator: str | None
    ) -> tuple["LoopDesign", list[str]]:
        """Read a DUT file for a fixed-point link. Return also a note on how the two differ."""
        dut = load_dut(path)
        with blamed_on(f"{path}: block '{dut.block_name}' has no place in this experiment"):
            parts = {**link.setup.parts, "link": link}
            derived = plugin_class("block", dut.block_name).params_for(parts)
        block, keys = dut.block_over(derived)
        rtl = dut.rtl(block)
        with blamed_on(path):
            design = cls(block, rtl, simulator or dut.simulator)
        note = f"the model of {path} differs from the experiment's in {', '.join(keys)}."
        return design, [note] if keys else []

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LoopDesign) and other._token == self._token

    def __hash__(self) -> int:
        return hash(self._token)

    @contextlib.contextmanager
    def built(self) -> Iterator[None]:
        """Build before any worker does, and afterwards remove the folders of the local ones."""
        with tempfile.TemporaryDirectory(prefix="hwmodel-", ignore_cleanup_errors=True) as home:
            self._home = home
            try:
                self._session()
                yield
            finally:
                _close_session()

    def install(self, link: Link) -> None:
        """Take the place of every decoder that a fixed-point link calls."""
        codes = [*link.decoders(), *(mother.code for mother in link.mother_codes())]
        for code in codes:
            if code is None:
                raise InputError(f"link '{link.name}' has a decoder that no design can replace.")
            vars(code)["run_decoder"] = functools.partial(self._decode, code)

    @contextlib.contextmanager
    def in_use(self, link: Link) -> Iterator[None]:
        """Refuse a batch that went past the design, as its counts would be the model's."""
        before = self._requests
        yield
        if self._requests == before:
            raise InputError(
                f"link '{link.name}' does not decode through its code's run_decoder, so no design "
                "can take that decoder's place."
            )

    def _decode(self, code: Code, request: DecodeRequest) -> Decoded:
        self._requests += 1
        with blamed_on(f"the design {self._design.rtl.name}"):
            return self._session().pins.block.run_decoder(code, request, self._play)

    def _play(self, inputs: Values, beats: Mapping[str, int]) -> Values:
        session = self._session()
        pins, count = session.pins, len(next(iter(inputs.values())))
        rows = [Stimulus("", {key: v[row] for key, v in inputs.items()}) for row in range(count)]
        if refused := [row.inputs for row in rows if not takes(pins.rtl, row.inputs)]:
            raise InputError(f"{beyond_design(pins, refused)}. Change the experiment to suit it.")
        stimuli = list(constrained_stimuli(pins, rows))
        blanks = {
            key: np.zeros(beats[stream.name], np.int64)
            for stream in pins.block.streams
            if stream.direction == "out"
            for key in stream.keys
        }
        frames = [{**stimulus.inputs, **blanks} for stimulus in stimuli]
        vectors = VectorSet(pins.block, [""] * count, frames)
        run = session.run(vectors, _CONDITIONS, record=True, stay=True)
        if not (run.failure and run.failure.kind == RECORDED):
            _close_session()
            raise DesignError(
                f"the design {pins.rtl.name} failed on the link's frames: {run.failure}"
            )
        results = recorded_results(pins, frames, run)
        return {key: np.stack([result[key] for result in results]) for key in results[0]}

    def _session(self) -> Session:
        if self not in _SESSIONS:
            _close_session()
            rtl, simulator = self._design.rtl, self._design.layout.simulator
            _SESSIONS[self] = Session(
                build("block", self._params, Setup(self.block_name, "fixed")),
                rtl,
                simulator=simulator,
                bench=None if needs_python(rtl, simulator) else "plain",
                design=self._design,
                within=Path(self._home) if os.path.isdir(self._home) else None,
                for_long_runs=True,
            ).__enter__()
        return _SESSIONS[self]


_SESSIONS: dict[LoopDesign, Session] = {}
"""That of the design which this process ran last."""


@atexit.register
def _close_session() -> None:
    while _SESSIONS:
        _SESSIONS.popitem()[1].__exit__()
