"""What a bench is to run: vectors and RTL, from a block's name, a DUT file or a stored set."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hwmodel.errors import InputError, blamed_on
from hwmodel.hw.dut.dut_file import load_dut, vectors_for
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, Rtl, Setup, plugin_names
from hwmodel.interfaces.registry import build, plugin_name


class Inputs(NamedTuple):
    """Vectors, and any DUT file's RTL and simulator."""

    vectors: VectorSet
    rtl: Rtl | None = None
    simulator: str | None = None


def inputs_of(
    block: str | Block | None,
    file: Path | None,
    values: Mapping[str, Any],
    *,
    stored: Path | VectorSet | None = None,
    seed: int | None = None,
    frames: int | None = None,
) -> Inputs:
    """Return the inputs. `values` are parameters of the block."""
    name = block.name if isinstance(block, Block) else block
    name = name and plugin_name("block", name)
    dut = None if file is None else load_dut(file)
    if dut and name not in (None, dut.block_name):
        raise InputError(f"{file} describes the block '{dut.block_name}', not '{name}'.")
    if stored is not None:
        unused = {"--set": values or None, "--seed": seed, "--frames": frames}
        vectors = stored_set(stored, dut.block_name if dut else name, unused)
        if isinstance(block, Block) and block.params != vectors.block.params:
            raise InputError("the vectors were made with other parameters than the block's.")
        with blamed_on(_label(stored)):
            difference = vectors.check()
        if difference:
            raise InputError(f"{_label(stored)} is not what the model gives: {difference}.")
        if dut is None:
            return Inputs(vectors)
        stored_params = vectors.block.params.model_dump(mode="json", by_alias=True)
        dut.block(stored_params, f"the set {_label(stored)}")
        return Inputs(vectors, dut.rtl(vectors.block), dut.simulator)
    seed = 1 if seed is None else seed
    if dut is None:
        given = {} if frames is None else {"frames": frames}
        return Inputs(VectorSet.generate(block_of(block, values), seed=seed, **given))
    model = dut.block(values, "--set")
    rtl = dut.rtl(model)
    return Inputs(vectors_for(model, rtl, seed=seed, frames=frames), rtl, dut.simulator)


def block_of(block: str | Block | None, values: Mapping[str, Any]) -> Block:
    """Return the block of a name, with some parameters."""
    if block is None:
        raise InputError(f"name a block: {', '.join(plugin_names('block'))}.")
    if isinstance(block, Block) and values:
        raise InputError(f"the block is built already, so {next(iter(values))} has no effect.")
    return block if isinstance(block, Block) else build("block", values, Setup(block, "fixed"))


def stored_set(stored: Path | VectorSet, name: str | None, unused: Mapping[str, Any]) -> VectorSet:
    """Return a set of the block `name`, and refuse options that would have no effect on it."""
    for option, value in unused.items():
        if value not in (None, []):
            raise InputError(
                f"{option} has no effect on the stored set {_label(stored)}. Leave it out."
            )
    loaded = stored if isinstance(stored, VectorSet) else VectorSet.load(stored)
    if name not in (None, loaded.block.name):
        raise InputError(
            f"{_label(stored)} holds vectors of '{loaded.block.name}', not of '{name}'."
        )
    return loaded


def _label(stored: Path | VectorSet) -> str:
    return "given as vectors" if isinstance(stored, VectorSet) else str(stored)
