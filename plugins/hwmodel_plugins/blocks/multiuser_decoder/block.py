"""The block `multiuser-decoder`; docs/blocks/multiuser-decoder.md defines it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

import hwmodel
from hwmodel import Format, FormatSpec, Stream, kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.multiuser_decoder.stimuli import (
    MultiuserStimuli,
    fields_of,
    frame_of,
    usual_sets,
)
from hwmodel_plugins.blocks.parts import require_modelled
from hwmodel_plugins.blocks.setting_bins import BlockWithSettings
from hwmodel_plugins.blocks.traffic import spread
from hwmodel_plugins.blocks.variations import SCALINGS
from hwmodel_plugins.codes.formats import DEFAULT_LLR, resolve
from hwmodel_plugins.relays.multiuser import (
    DEFAULT_EXTRINSIC,
    GroupArithmetic,
    rows_of_matrix,
)

_CAPTURED = 48
_CAPTURED_BEATS = 2048
_RTL_USERS = 4
_RTL_GRID_BITS = 56


class MultiuserFormats(hwmodel.Params):
    """The format of each signal."""

    llr: FormatSpec = Field(default_factory=FormatSpec)
    extrinsic: FormatSpec = Field(default_factory=FormatSpec)

    def resolve(self) -> dict[str, Format]:
        """Fill in the defaults."""
        return {
            "llr": resolve(self.llr, "llr", DEFAULT_LLR),
            "extrinsic": resolve(self.extrinsic, "extrinsic", DEFAULT_EXTRINSIC),
        }


class MultiuserDecoderParams(GroupArithmetic):
    """The parameters of `multiuser-decoder`."""

    users: int | None = Field(None, ge=2, le=kernels.MAX_USERS)
    """K. By default the size of `matrix`, or 4."""
    formats: MultiuserFormats = Field(default_factory=MultiuserFormats)
    """The formats of llr and extrinsic."""

    @model_validator(mode="after")
    def _resolve_size(self) -> Self:
        self.users = self.users or (len(self.matrix) if self.matrix else 4)
        self.matrix = rows_of_matrix(self.unit(self.users, **self.formats.resolve()).matrix)
        return self


class MultiuserDecoder(BlockWithSettings):
    """The MAP decoder of a relay's sums of K users' bits, one position a beat."""

    parameters = MultiuserDecoderParams
    params: MultiuserDecoderParams
    takes_traffic = True
    variations = hwmodel.Variations({"scaling": SCALINGS}, resets={"algorithm": ("correction",)})

    def __init__(self, params: MultiuserDecoderParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        assert params.users is not None
        self.arithmetic_version, self.users = params.arithmetic_version, params.users
        formats = params.formats.resolve()
        self.llr, self.extrinsic = formats["llr"], formats["extrinsic"]
        self.unit = params.unit(self.users, **formats)
        """The kernel, with the `matrix`, `stairs` and `scaling` that RTL needs."""

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`in` and `out`, with a field for each user."""

        def each(name: str, format: Format) -> dict[str, Format]:
            return {f"{name}{k}": format for k in range(self.users)}

        channel = each("direct", self.llr) | each("relayed", self.llr)
        present = {"present": Format(self.users, signed=False)}
        return (
            Stream("in", "in", channel | each("prior", self.extrinsic) | present),
            Stream("out", "out", each("extrinsic", self.extrinsic)),
        )

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Decode each beat."""
        direct, relayed, prior = (
            np.stack([inputs[f"in.{name}{k}"] for k in range(self.users)], axis=1)
            for name in ("direct", "relayed", "prior")
        )
        present = np.asarray(inputs["in.present"], np.int64)[:, None] >> np.arange(self.users) & 1
        return fields_of("out.extrinsic", self.unit(direct, relayed, prior, present).T)

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterable[hwmodel.Stimulus]:
        """Extreme codes, every set of users, the edges of the correction, and noisy codewords."""
        return MultiuserStimuli(self.unit, self.llr, self.extrinsic, request.seed).all(
            request.frames
        )

    def usual_settings(self) -> Mapping[str, Sequence[int]]:
        """The sets of users, which may change at every beat."""
        return {"in.present": usual_sets(self.users)}

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterator[hwmodel.Stimulus]:
        """Some episodes of the link, in all its iterations and over the whole sweep."""
        records = [record for record in traffic if record.name == "multiuser decode"]
        episodes = [(r, row) for r in records for row in range(len(r.values["present"]))]
        for record, row in spread(episodes, _CAPTURED):
            direct, relayed, prior, extrinsic = (
                record.values[name][row, :, :_CAPTURED_BEATS]
                for name in ("direct", "relayed", "prior", "extrinsic")
            )
            inputs = frame_of(direct, relayed, prior, record.values["present"][row][:, None])
            seen = fields_of("out.extrinsic", extrinsic)
            yield hwmodel.Stimulus(f"traffic at {record.label}", inputs, seen)

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/multiuser_decoder."""
        unit, llr, extrinsic = self.unit, self.llr, self.extrinsic
        users, grid = self.users, max(llr.fraction, extrinsic.fraction)
        if not 2 <= users <= _RTL_USERS:
            raise reference.unsupported("multiuser-decoder", f"K = {users}, only 2 to {_RTL_USERS}")
        if any(word.bits + grid - word.fraction > _RTL_GRID_BITS for word in (llr, extrinsic)):
            raise reference.unsupported(
                "multiuser-decoder", f"inputs of over {_RTL_GRID_BITS} bits on the grid"
            )
        rows = [sum(int(bit) << k for k, bit in enumerate(row)) for row in unit.matrix]
        parameters: dict[str, int | str] = {
            "USERS": users,
            "MATRIX": reference.packed(rows, _RTL_USERS),
            **reference.format_parameters("LLR", llr, rounds=False),
            **reference.format_parameters("EXT", extrinsic),
            **reference.scaling_parameters([unit.scaling]),
            **reference.correction_parameters(unit.stairs),
        }
        del parameters["SCALE_ENTRIES"]
        spare = range(users, _RTL_USERS)
        return reference.reference_rtl(
            "multiuser_decoder",
            self.streams,
            parameters,
            ties={f"in_{name}{k}_i": 0 for name in ("direct", "relayed", "prior") for k in spare},
            unused=tuple(f"out_extrinsic{k}_o" for k in spare),
        )

    def payload_bits(self, frame: hwmodel.Values) -> int:
        """A coded bit of each user for each beat."""
        return self.users * len(frame["in.present"])

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow eight cycles for each hypothesis."""
        return (8 << self.users) + 100

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the relay's matrix and arithmetic, and the link's users and channel format."""
        require_modelled(parts, "multiuser-decoder", "relay", "link")
        link, relay = parts["link"], parts["relay"]
        if relay.params.decoder != "map":
            raise hwmodel.InputError(
                "it is the MAP decoder, and the relay uses Chase-II. Set relay.decoder = 'map'."
            )
        formats = {
            "llr": link.params.formats.resolve(),
            "extrinsic": relay.params.formats.resolve(),
        }
        shared = relay.params.model_dump(mode="json", include=set(GroupArithmetic.model_fields))
        return dict(shared) | {"users": link.params.users, "formats": formats}
