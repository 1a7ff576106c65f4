"""The blocks of a candidate, and the parameters of their RTL."""

from collections.abc import Mapping
from typing import Any

from hwmodel.errors import InputError
from hwmodel.interfaces import Block, Link, plugin_class
from hwmodel.interfaces.signals import plugins_of
from hwmodel.report.designs import block_with
from hwmodel.sim import Experiment


def blocks_of(experiment: Experiment, link: Link) -> dict[str, Block]:
    """Return those of `signoff.blocks` whose reference RTL can be built for a fixed-point link."""
    blocks, budget = {}, experiment.document.signoff
    assert budget is not None
    for name in budget.blocks:
        plugin = plugin_class("block", name)
        try:
            block = block_with(name, plugin.params_for(plugins_of(link)), budget)[0]
            block.reference_rtl()
        except InputError:
            continue
        blocks[name] = block
    return blocks


def parameter_list(block: Mapping[str, Any]) -> str:
    """Return the `rtl_parameters` of a block, to be included in an instance of its `top`."""
    lines = ",\n".join(f".{name}({value})" for name, value in block["rtl_parameters"].items())
    return f"// Include this between the brackets of: {block['top']} #( )\n{lines}\n"
