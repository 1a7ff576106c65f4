"""A block that is made of other blocks, joined by their streams."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from hwmodel.errors import InputError, blamed_on, suggest
from hwmodel.fixed import Format
from hwmodel.interfaces.block import Block, Stream, Values
from hwmodel.interfaces.plugin import Setup


class Part(NamedTuple):
    """A block inside a `ComposedBlock`."""

    block: Block
    sources: Mapping[str, str]
    """What feeds each of its input streams: an input of the whole block, such as `cfg`, or an
    output of an earlier part, such as `combiner.out`. It takes the fields of the same names."""


class ComposedBlock(Block):
    """A block whose streams, model, patience and bins follow from those of its parts.

    A subclass passes the parts in the order in which data reaches them, and names the part's
    stream behind each of its own outputs. Every other output of a part becomes a probe, such as
    `combiner_out`. The subclass adds the stimuli and, if it has any, the reference RTL.
    """

    def __init__(
        self, params: Any, setup: Setup, parts: Mapping[str, Part], outputs: Mapping[str, str]
    ) -> None:
        super().__init__(params, setup)
        self.parts = parts
        inputs: dict[str, dict[str, Format]] = {}
        made: dict[str, Stream] = {}
        for name, part in parts.items():
            with blamed_on(f"part '{name}'"):
                _join(part, inputs, made)
            made |= {f"{name}.{s.name}": s for s in part.block.streams if s.direction == "out"}
        shown = {_known(source, made): name for name, source in outputs.items()}
        self._names = {source: shown.get(source, source.replace(".", "_")) for source in made}
        self._streams = (
            *(Stream(name, "in", fields) for name, fields in inputs.items()),
            *(Stream(name, "out", made[source].fields) for source, name in shown.items()),
            *(Stream(self._names[s], "probe", made[s].fields) for s in made if s not in shown),
        )
        if len({stream.name for stream in self._streams}) < len(self._streams):
            raise InputError("two of its inputs, outputs and probes have the same name.")

    @property
    def streams(self) -> tuple[Stream, ...]:
        """The inputs, the outputs, and a probe for each stream between two parts."""
        return self._streams

    def model(self, inputs: Values) -> Values:
        """Run each part in turn."""
        results: dict[str, Any] = {}
        for name, part in self.parts.items():
            frames = self.part_frames(name, {**inputs, **results})
            for stream in (s for s in part.block.streams if s.direction == "out"):
                outer = self._names[f"{name}.{stream.name}"]
                for field, key in zip(stream.fields, stream.keys, strict=True):
                    results[f"{outer}.{field}"] = np.concatenate([frame[key] for frame in frames])
        return results

    def part_frames(self, name: str, frame: Values) -> list[Values]:
        """Return what one part takes and gives during a frame, as that part's own frames."""
        block = self.parts[name].block
        return [{**given, **block.model(given)} for given in self._part_inputs(name, frame)]

    def patience(self, inputs: Values) -> int:
        """Allow for every part to work on all that a frame gives it, one after the other."""
        keys = (key for stream in self._streams for key in stream.keys)
        frame = inputs if all(key in inputs for key in keys) else {**inputs, **self.model(inputs)}
        return sum(
            max(map(part.block.patience, self._part_inputs(name, frame)))
            for name, part in self.parts.items()
        )

    def notes(self) -> list[str]:
        """Those of the parts."""
        return [note for part in self.parts.values() for note in part.block.notes()]

    def coverage(self, frames: Sequence[Values]) -> str:
        """What each part says of the frames that reach it."""
        texts = {
            name: part.block.coverage(
                [f for whole in frames for f in self.part_frames(name, whole)]
            )
            for name, part in self.parts.items()
        }
        return "; ".join(f"{name}: {text}" for name, text in texts.items() if text)

    def bins(self) -> Mapping[str, str | None]:
        """Those of each part, after its name."""
        return {
            f"{name}: {bin}": reason
            for name, part in self.parts.items()
            for bin, reason in part.block.bins().items()
        }

    def hits(self, frame: Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that each part hits."""
        for name, (block, _) in self.parts.items():
            prefix, frames = f"{name}: ", self.part_frames(name, frame)
            of_part = {bin.removeprefix(prefix) for bin in wanted if bin.startswith(prefix)}
            hits = [block.hits(part_frame, of_part) for part_frame in frames]
            hits += itertools.starmap(block.hits_after, itertools.pairwise(frames))
            yield from (prefix + bin for bin in itertools.chain(*hits))

    def hits_after(self, previous: Values, frame: Values) -> Iterable[str]:
        """Give the bins that each part hits between its last frame and its next."""
        for name, (block, _) in self.parts.items():
            ends = self.part_frames(name, previous)[-1], self.part_frames(name, frame)[0]
            yield from (f"{name}: {bin}" for bin in block.hits_after(*ends))

    def _part_inputs(self, name: str, frame: Values) -> Iterable[Values]:
        block, sources = self.parts[name]
        return block.split(
            {
                key: frame[f"{self._names.get(source, source)}.{field}"]
                for stream, source in _fed_streams(block, sources)
                for field, key in zip(stream.fields, stream.keys, strict=True)
            }
        )


def _fed_streams(block: Block, sources: Mapping[str, str]) -> Iterator[tuple[Stream, str]]:
    inputs = [stream for stream in block.streams if stream.direction == "in"]
    if sources.keys() != {stream.name for stream in inputs}:
        names = ", ".join(stream.name for stream in inputs)
        raise InputError(f"it needs one source for each of {names}, not {', '.join(sources)}.")
    return ((stream, sources[stream.name]) for stream in inputs)


def _join(part: Part, inputs: dict[str, dict[str, Format]], made: Mapping[str, Stream]) -> None:
    """Hold a part's inputs to the words of their sources, and add to `inputs` what they lack."""
    for stream, source in _fed_streams(*part):
        if "." in source:
            offered = made[_known(source, made)].fields
        else:
            known = inputs.get(source, {})
            added = {name: word for name, word in stream.fields.items() if name not in known}
            offered = inputs[source] = known | added
        for field, format in stream.fields.items():
            if str(offered.get(field)) != str(format):
                raise InputError(
                    f"{stream.name}.{field} is {format}, but {source} has "
                    f"{offered.get(field, 'no such field')}."
                )


def _known(source: str, made: Mapping[str, Stream]) -> str:
    if source not in made:
        raise InputError(f"no earlier part has the output '{source}'. {suggest(source, made)}")
    return source
