"""Packets with a CRC, sent again as a combiner decides."""

import collections
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

import hwmodel
from hwmodel_plugins.codes.lte_turbo import CrcName
from hwmodel_plugins.codes.plain_mother import PlainMother
from hwmodel_plugins.links.amplified import is_amplifying
from hwmodel_plugins.links.harq.adaptation import Adaptation, AdaptationParams
from hwmodel_plugins.links.harq.exchange import (
    MAX_RETRANSMISSIONS,
    Conditions,
    Packets,
    Slots,
    TransportFormat,
)
from hwmodel_plugins.links.harq.figures import (
    Columns,
    Scale,
    Unit,
    episode_products,
    figures,
    packet_counts,
)
from hwmodel_plugins.links.harq.relayed import AmplifiedSlots, RelayedSlots
from hwmodel_plugins.links.phy_chain import NoiseError

_FADING_EPISODE = 20
_WAITING_EPISODE = 200
_WAITING_WIDTH = 128
# Enough packets that those which fail again still fill the lanes.
_BATCH_BITS = 1 << 21
# A batch of fewer packets spends so long in Python that it may have twice those bits.
_ENOUGH_PACKETS = 640
_MAX_EPISODE_BITS = 1 << 26
_KEYS_OF_VERSION_1 = {
    *("retransmissions", "rounds", "throughput", "episode"),
    *("adaptation", "crc", "sent_bits", "buffer"),
}


class HarqParams(hwmodel.Params):
    """The parameters of `harq`."""

    retransmissions: int | None = Field(None, ge=0, le=MAX_RETRANSMISSIONS)
    """The most that a packet gets. By default what `rounds` gives, or 4."""
    rounds: int | None = Field(None, ge=1, le=MAX_RETRANSMISSIONS + 1)
    """How often each redundancy version in use may be sent, unless `retransmissions` is given."""
    throughput: Unit | None = None
    """Its unit. By default "packets per slot" if all slots and packets are alike."""
    episode: int | None = Field(None, ge=1, le=10_000)
    """Packets that share a fading process, and may pair up. By default 20 on a channel with
    memory, and else what the combiner needs: 1, 2, or 20 for a pairing window."""
    stop_and_wait: bool = False
    """Whether a packet starts 8 ms after the last slot of the one before it on its HARQ process,
    and not 1 ms after that one's start. An episode then has 200 packets by default."""
    adaptation: AdaptationParams | bool | None = None
    """true, or { target_bler, delay_ms, formats, table_packets }, for link adaptation."""
    crc: CrcName = None
    """For a code with no CRC of its own: the one that ends its k bits. By default "24A", and
    "16" for nb-ldpc."""
    sent_bits: int | None = Field(None, ge=1, le=1_000_000)
    """For a code with no rate matching of its own: the bits in a slot. By default all."""
    buffer: hwmodel.FormatSpec | None = None
    """For a code with no soft buffer of its own: its format. By default 2 more integer bits than
    the code's llr."""
    noise_error_db: NoiseError = 0.0
    arithmetic_version: Literal[1, 2] = 2
    """Version 1 acknowledges an erasure, as a receiver does that has no guard against one."""

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, table: Any) -> Any:
        """Only a stored table has every key, and hwmodel 0.1 stored no version in it."""
        is_stored = isinstance(table, dict) and table.keys() == _KEYS_OF_VERSION_1
        return table | {"arithmetic_version": 1} if is_stored else table

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        if self.retransmissions is None and self.rounds is None:
            self.retransmissions = 4
        if isinstance(self.adaptation, bool):
            self.adaptation = AdaptationParams() if self.adaptation else None
        if self.stop_and_wait and self.adaptation:
            raise hwmodel.InputError("stop_and_wait cannot be combined with adaptation.")
        return self


class Harq(hwmodel.Link):
    """Hybrid ARQ with soft buffers, real CRCs, and feedback that is free of errors."""

    blocks = (
        "harq-combiner",
        "turbo-decoder",
        "nb-ldpc-decoder",
        "nb-ldpc-buffer",
        "box-plus",
        "nc-harq-decoder",
        "harq-receiver",
        "nr-ldpc-decoder",
        "nr-rate-recovery",
    )
    parameters = HarqParams
    params: HarqParams
    uses = ("code", "modulator", "channel", "combiner")
    may_use = ("relay",)
    sweeps: ClassVar[Mapping[str, str]] = {
        "snr_db": "SNR in dB: mean received energy per symbol, added over the receive antennas, "
        "over the one-sided noise density of one antenna"
    }

    def __init__(self, params: HarqParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        code, modulator, channel, self.combiner = (setup.parts[kind] for kind in self.uses)
        self.combiner.require("harq", f"link '{self.name}'")
        if setup.arithmetic == "fixed":
            self.combiner.require("fixed", "arithmetic 'fixed'")
        self.uses_prior = self.combiner.gives_prior
        self.relay: hwmodel.Relay | None = setup.parts.get("relay")
        if self.relay is not None:
            self.relay.require("harq", f"link '{self.name}'")
            if self.relay.gains_db is None:
                self.relay = None
            else:
                self.combiner.require("plain", f"relay '{self.relay.name}'")
        amplifies = self.relay is not None and is_amplifying(self.relay, channel)
        self._relayed_slots = AmplifiedSlots if amplifies else RelayedSlots
        self.adaptation, error_db = None, params.noise_error_db
        if isinstance(params.adaptation, AdaptationParams):
            for part in (code, modulator):
                part.require("adaptive", "link.adaptation")
            self.formats = [
                TransportFormat(
                    self._mother(code.resized(*sizes)),
                    modulator.with_order(sizes[2]),
                    channel,
                    error_db,
                )
                for sizes in params.adaptation.formats
            ]
            parts = (code, modulator, channel)
            self.adaptation = Adaptation(params.adaptation, self.formats, parts, error_db)
        else:
            self.formats = [TransportFormat(self._mother(code), modulator, channel, error_db)]
        self._notes = [note for format in self.formats for note in self.combiner.check(format.code)]
        if self.adaptation is None:
            code.check_sending(modulator, alone=False)
        self.bits_per_frame = max(format.code.payload_bits for format in self.formats)
        self._size_batches("memory" in channel.capabilities)
        self._scale = self._choose_scale()

    def definition(self, key: str) -> str:
        """Take the channel's own, if it has one."""
        of_channel = self.setup.parts["channel"].snr_definition
        text = f"SNR in dB: {of_channel}" if of_channel else self.sweeps[key]
        return text + ", from the source to the destination" * (self.relay is not None)

    def decoders(self) -> Sequence[hwmodel.Code]:
        """None: it decodes through its mother codes."""
        return []

    def storage(self, link: hwmodel.Link) -> Mapping[str, hwmodel.Stored]:
        """A soft buffer for a packet, or for two and their sum."""
        code = max(self.mother_codes(), key=lambda code: code.size)
        words = code.size // code.symbol_bits << code.symbol_bits if code.symbol_bits else code.size
        buffers = 1 if "plain" in self.combiner.capabilities else 3
        if "buffer" in self.setup.parts["code"].storage(self):
            return {"code.buffer": hwmodel.Stored((buffers - 1) * words)}
        return {"buffer": hwmodel.Stored(buffers * words, code.formats.get("buffer"))}

    def mother_codes(self) -> Sequence[hwmodel.MotherCode]:
        """That of each transport format."""
        return [format.code for format in self.formats]

    def why_no_loss(self) -> str | None:
        """Link adaptation hides a format's loss by choosing another."""
        if self.adaptation is None:
            return None
        return (
            "with link adaptation, errors come from the most robust formats alone. Sign off each "
            "format without it."
        )

    def notes(self) -> list[str]:
        """Pass on what the combiner remarks, and say which settings have no effect."""
        params, code, notes = self.params, self.setup.parts["code"], list(self._notes)
        if params.rounds is not None and params.retransmissions is not None:
            notes.append("link.rounds has no effect, as link.retransmissions is given.")
        stops_itself = isinstance(self.formats[0].code, PlainMother)
        if getattr(code.params, "early_stop", None) == "agreement" and not stops_itself:
            notes.append("code.early_stop has no effect: HARQ stops each decode on its CRC.")
        return notes

    def simulate(self, batch: hwmodel.Batch) -> hwmodel.Outcome:
        """Run the whole episode of each packet."""
        episode, limit = self.episode_frames, self._scale.limit
        asked = batch.draws.frames.astype(np.int64)
        frames = (_distinct(asked // episode)[:, None] * episode + np.arange(episode)).ravel()
        conditions = Conditions(batch, episode, limit, self.params.arithmetic_version == 1)
        chosen = self.adaptation.formats_of(conditions, frames) if self.adaptation else 0 * frames
        bit_errors, bits = np.zeros((2, len(frames)), np.int64)
        counts: Columns = collections.defaultdict(lambda: np.zeros(len(frames), np.int64))
        meter = hwmodel.Meter(len(frames))
        # With stop-and-wait, one packet of each process is under way, and the next follows it.
        together = self.combiner.episode_packets if self.params.stop_and_wait else episode
        turns, earlier = frames % episode // together, None
        for number, turn in itertools.product(_distinct(chosen), _distinct(turns)):
            is_due = (chosen == number) & (turns == turn)
            rows: Any = slice(None) if is_due.all() else is_due
            share = self.formats[number], conditions, frames[rows]
            slots = self._relayed_slots(*share, self.relay) if self.relay else Slots(*share)
            if turn and earlier is not None:
                slots.follow(earlier)
            self.combiner.run(earlier := slots)
            if (slots.bit_errors < 0).any():
                raise hwmodel.InputError(
                    f"combiner '{self.combiner.name}' left a packet undecided."
                )
            if self.adaptation:
                slots.count(f"format_{number:02}", np.arange(len(slots)))
            bit_errors[rows], bits[rows] = slots.bit_errors, slots.code.payload_bits
            meter[rows].count(slots.meter.tallies)
            for name, column in packet_counts(slots).items():
                counts[name][rows] = column
        counts |= episode_products(counts, self._scale)
        rows = slice(None) if np.array_equal(frames, asked) else np.searchsorted(frames, asked)
        counts = {name: column[rows] for name, column in counts.items()}
        failed, sizes = 1 - counts["delivered"], bits[rows] if self.adaptation else None
        return hwmodel.Outcome(bit_errors[rows], failed, counts, meter.tallies_of(rows), sizes)

    def summarise(
        self, key: str, value: float, frames: int, counts: Mapping[str, int]
    ) -> dict[str, Any]:
        """Give throughput, BLER after each transmission, retransmissions, delay and iterations."""
        return figures(counts, frames, self._scale)

    def _choose_scale(self) -> Scale:
        params, first = self.params, self.formats[0]
        versions = first.code.versions if self.combiner.incremental else (0,)
        limit = params.retransmissions
        if limit is None:
            limit = (params.rounds or 1) * len(versions) - 1
        if limit > MAX_RETRANSMISSIONS:
            raise hwmodel.InputError(
                f"link.rounds = {params.rounds} of {len(versions)} versions is over the limit of "
                f"{MAX_RETRANSMISSIONS} retransmissions."
            )
        unit: Unit = "payload bits per slot" if self.adaptation else "packets per slot"
        if len({first.chains[rv].uses for rv in versions}) > 1:
            unit = "bit/s/Hz"
        uses = min(format.chains[0].uses for format in self.formats)
        return Scale(
            self.episode_frames, limit, self.bits_per_frame, uses, params.throughput or unit
        )

    def _mother(self, code: hwmodel.Code) -> hwmodel.MotherCode:
        params = self.params
        request = hwmodel.MotherRequest(
            params.crc,
            params.sent_bits,
            params.buffer,
            self.combiner.incremental,
            "plain" in self.combiner.capabilities,
        )
        mother = None if code.bypassed_by("mother") else code.mother(request)
        return mother or PlainMother(code, request)

    def _size_batches(self, fades_slowly: bool) -> None:
        needed, size = self.combiner.episode_packets, max(format.size for format in self.formats)
        default = math.lcm(needed, _FADING_EPISODE) if fades_slowly else needed
        if self.params.stop_and_wait:
            default = math.lcm(needed, _WAITING_EPISODE)
        self.episode_frames = episode = self.params.episode or default
        if needed > 1 and episode % 2:
            raise hwmodel.InputError(
                f"link.episode = {episode} must be even, as combiner '{self.combiner.name}' pairs "
                "packets."
            )
        if self.params.stop_and_wait and episode % needed:
            raise hwmodel.InputError(
                f"link.episode = {episode} must be a multiple of the {needed} packets that "
                f"combiner '{self.combiner.name}' has under way together."
            )
        if episode * size > _MAX_EPISODE_BITS:
            raise hwmodel.InputError(
                f"link.episode = {episode} packets of {size} coded bits are over the limit of "
                f"{_MAX_EPISODE_BITS:,} bits. Choose a shorter episode."
            )
        # With many formats, each has only a part of the batch. Codes take less room than floats.
        share = min(len(self.formats), 4) * (2 if self.setup.arithmetic == "fixed" else 1)
        packets = min(_BATCH_BITS * share // size, 8192)
        packets = max(packets, min(2 * _BATCH_BITS // size, _ENOUGH_PACKETS))
        unit = math.lcm(episode, 64)
        unit = unit if unit <= max(packets, 64) else episode
        self.batch_frames = unit * max(packets // unit, 1)
        if self.params.stop_and_wait:
            width = min(max(packets // 32 * 32, 32), _WAITING_WIDTH)
            self.batch_frames = episode * max(width // needed, 1)


def _distinct(values: Packets) -> Packets:
    """Like `np.unique`, which is ten times as slow on values that are in order already."""
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=-1) > 0]
