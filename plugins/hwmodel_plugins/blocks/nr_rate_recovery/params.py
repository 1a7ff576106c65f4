"""The parameters of the block `nr-rate-recovery`."""

from typing import Literal, Self

from pydantic import Field, model_validator

import hwmodel
from hwmodel_plugins.blocks.harq_combiner.block import CombinerFormats
from hwmodel_plugins.blocks.nr_codes import NrSizes, code_block
from hwmodel_plugins.blocks.settings import Settings
from hwmodel_plugins.codes.framing import buffer_format

ORDERS = (1, 2, 4, 6, 8)


class NrRateRecoveryParams(NrSizes):
    """The parameters of `nr-rate-recovery`."""

    f: int = Field(0, ge=0)
    """The filler bits of most frames."""
    ncb: int | None = None
    """The length of most frames' circular buffer, fillers included. By default it is whole."""
    qm: Literal[1, 2, 4, 6, 8] = 2
    """The bits a symbol of most frames."""
    processes: int = Field(16, ge=1, le=16)
    """How many soft buffers the hardware holds."""
    formats: CombinerFormats = Field(default_factory=CombinerFormats)
    """The formats of llr and buffer."""
    arithmetic_version: Literal[1] = 1
    """The version of the arithmetic page that the block follows."""

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        buffer_format(self.formats.resolve(), self.formats.buffer)
        if self.ncb is None:
            self.ncb = code_block({"bg": self.bg, "z": self.z}).length()
        if problem := self.problem(self.usual()):
            raise hwmodel.InputError(problem.removeprefix("cfg."))
        return self

    def usual(self) -> Settings:
        """Return the settings of a first transmission, with one symbol."""
        own = {name: getattr(self, name) for name in ("bg", "z", "f", "ncb", "qm")}
        return own | {"symbols": 1, "rv": 0, "process": 0, "fresh": 1}

    def problem(self, cfg: Settings) -> str | None:
        """Say why the hardware does not take one beat of `cfg`, if it does not."""
        if problem := super().problem({**cfg, "f": 0}):
            return problem
        block = code_block(cfg)
        ranges = {
            "f": (0, block.length(0) - 1),
            "ncb": (block.parity_start, block.length()),
            "process": (0, self.processes - 1),
        }
        for name, (least, most) in ranges.items():
            if not least <= cfg[name] <= most:
                return f"cfg.{name} = {cfg[name]} must be {least} to {most}."
        if cfg["qm"] not in ORDERS:
            return f"cfg.qm = {cfg['qm']} must be 1, 2, 4, 6 or 8."
        return None if cfg["symbols"] else "cfg.symbols must be at least 1."
