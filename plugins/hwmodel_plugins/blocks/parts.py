"""How a block's parameters follow from an experiment, and the other way round."""

from collections.abc import Mapping, Sequence
from typing import Any

import hwmodel
from hwmodel_plugins.codes.code_blocks import CodeBlocks
from hwmodel_plugins.codes.lte_turbo import TurboSchedule

Parts = Mapping[str, Any]
"""An experiment's plugins by kind, the link among them."""


def require_modelled(parts: Parts, block: str, *kinds: str) -> None:
    """Raise `InputError` unless the plugin of each kind lists the block."""
    for kind in kinds:
        if kind not in parts:
            raise hwmodel.InputError(f"it models part of a {kind}, and the experiment has none.")
        _require(parts[kind], block)


def decoder_params(parts: Parts, block: str, by_frame: Sequence[str] = ()) -> dict[str, Any]:
    """Return the parameters of the codes that the link decodes with, if the block models them all.

    They may differ only in those that the block takes `by_frame`, where the largest counts.
    """
    link: hwmodel.Link | None = parts.get("link")
    codes = link.decoders() if link else [parts["code"]]
    if not codes:
        raise hwmodel.InputError("it models a code's own decoder, which the link does not call.")
    for code in codes:
        _require(code, block)
    tables: list[dict[str, Any]] = [code.params.model_dump(mode="json") for code in codes]
    largest = {key: max(table[key] for table in tables) for key in by_frame}
    if any(table | largest != tables[0] | largest for table in tables):
        raise hwmodel.InputError("the link's decoders differ in their parameters.")
    return tables[0] | largest | ({"prior_input": True} if link and link.uses_prior else {})


def uses_mother_codes(parts: Parts) -> bool:
    """Whether the link decodes soft buffers, as `harq` does."""
    return "link" in parts and bool(parts["link"].mother_codes())


def turbo_mothers(parts: Parts, block: str) -> list[CodeBlocks]:
    """Return the mother code of each transport format, for a block that holds a turbo decoder."""
    require_modelled(parts, block, "link", "code", "combiner")
    return list(parts["link"].mother_codes())


def lte_buffer_limit(parts: Parts) -> int | None:
    """Return Ncb, or None for whole circular buffers, to a block that undoes LTE's rate matching.

    Any mother code will do that has the capability for it.
    """
    mothers = parts["link"].mother_codes()
    if not all("lte-rate-matching" in mother.capabilities for mother in mothers):
        raise _unmodelled(parts["code"], ", which lacks the capability 'lte-rate-matching'")
    # The link's formats share one limit, which may cut only the largest of them short.
    return max(getattr(mother, "ncb", None) or 0 for mother in mothers) or None


def require_whole_buffer(parts: Parts) -> None:
    """Refuse a limited buffer, for a block that undoes the rate matching."""
    if lte_buffer_limit(parts):
        raise hwmodel.InputError("it reads the whole circular buffer, which code.ncb limits.")


def turbo_schedule(parts: Parts) -> dict[str, Any]:
    """Return the parameters that say how the experiment's turbo decoder iterates."""
    return dict(parts["code"].params.model_dump(mode="json", include={*TurboSchedule.model_fields}))


def harq_decoder_params(parts: Parts, block: str) -> dict[str, Any]:
    """Return those of a turbo decoder that reads the soft buffer, and stops on the CRC."""
    mothers = turbo_mothers(parts, block)
    if len({mother.options.crc for mother in mothers}) > 1:
        raise hwmodel.InputError("it has one CRC, and the transport formats need two.")
    largest = max(mothers, key=lambda mother: mother.blocks[-1].k)
    options = largest.options
    return turbo_schedule(parts) | {
        "k": largest.blocks[-1].k,
        "formats": vars(options.signals),
        "engines": options.engines,
        "early_stop": "crc",
        "crc": options.crc,
    }


def code_experiment(
    name: str, params: hwmodel.Params, model: type[hwmodel.Params], target: float
) -> dict[str, Any]:
    """Return an experiment on the code that has a block's parameters, as far as `model` goes."""
    return {
        "code": {"name": name, **params.model_dump(mode="json", include={*model.model_fields})},
        "modulator": "bpsk",
        "channel": "awgn",
        "sweep": {"ebn0_db": [1.0, 3.0]},
        "signoff": {"target": target},
    }


def _require(plugin: hwmodel.Plugin, block: str) -> None:
    if not plugin.has_block(block):
        raise _unmodelled(plugin)


def _unmodelled(plugin: hwmodel.Plugin, why: str = "") -> hwmodel.InputError:
    others = [name for name in type(plugin).blocks if plugin.has_block(name)]
    hint = f" Its blocks are {', '.join(map(repr, others))}." if others else ""
    return hwmodel.InputError(f"it does not model the {plugin.kind} '{plugin.name}'{why}.{hint}")
