"""The frames that fail in fixed point and pass in float, and vectors made of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.analysis.replay import MAX_EXPORTED, Replay
from hwmodel.errors import InputError, check_count
from hwmodel.files import StoredDocument, held_folder, json_bytes
from hwmodel.hw.vectors.sets import VectorSet
from hwmodel.interfaces import Block, plugin_class
from hwmodel.sim import Progress, Result

FLOOR_FILE = "floor.json"
MAX_REPLAYED = 2000


@dataclass(frozen=True)
class Floor(StoredDocument):
    """What the failed frames of a fixed-point curve do in float."""

    name: str
    sweep_key: str
    points: list[dict[str, Any]]
    vectors: dict[str, VectorSet]
    """By block."""
    notes: list[str]

    def _content(self) -> dict[str, Any]:
        labels = {name: list(vectors.labels) for name, vectors in self.vectors.items()}
        return {**vars(self), "vectors": labels}


def floor(
    result: Result | str | Path,
    *,
    frames: int = 32,
    blocks: Sequence[str] = (),
    out: str | Path | None = None,
    progress: Progress | None = None,
) -> Floor:
    """Replay in float the frames that failed in fixed point, and list those that then pass.

    Up to `frames` of them, from the highest SNR down, become vectors of `blocks`, which by default
    are those of `[signoff]`. `out` receives the list, and a vector set for each block.

    >>> import hwmodel
    >>> changes = {"code.k": 40, "code.formats.llr": "s3/0", "arithmetic": "fixed",
    ...            "sweep.ebn0_db": 3, "stop.frame_errors": 20}
    >>> outcome = floor(hwmodel.run("lte-turbo", overrides=changes, workers=1), frames=2)
    >>> len(outcome.vectors["turbo-decoder"].frames)
    2
    """
    check_count("frames", frames, 0, MAX_EXPORTED)
    replay, points = Replay(result), []
    stored = replay.stored
    if not stored.curve("fixed"):
        raise InputError(f"{stored.name} has no fixed-point curve. Add fixed to its arithmetic.")
    for number, point in enumerate(curve := stored.curve("fixed")):
        if progress:
            progress("replaying failed frames", number / len(curve))
        points.append(_listed(replay, point))
    wanted = [(p[stored.sweep_key], f) for p in reversed(points) for f in p["fixed_only"]][:frames]
    vectors, notes = {}, list[str]()
    for block in _blocks(replay, blocks, notes) if wanted else ():
        if vector_set := replay.vectors(block, wanted):
            vectors[block.name] = vector_set
        else:
            notes.append(
                f"block '{block.name}' takes no frames from this link, so it has no vectors."
            )
    outcome = Floor(stored.name, stored.sweep_key, points, vectors, notes)
    with held_folder(out) as folder:
        if folder:
            files = {f"{b}/{n}": c for b, v in vectors.items() for n, c in v.files().items()}
            folder.write(files | {FLOOR_FILE: json_bytes(outcome.to_dict())})
    return outcome


def _blocks(replay: Replay, names: Sequence[str], notes: list[str]) -> Iterator[Block]:
    if not (names or replay.budget.blocks):
        notes.append("no vectors were made, as signoff.blocks is empty. Name a block.")
    for name in dict.fromkeys(names or replay.budget.blocks):
        plugin_class("block", name)
        try:
            yield replay.block(name)
        except InputError as reason:
            if names:
                raise InputError(f"block '{name}' does not suit this result: {reason}") from None
            notes.append(f"block '{name}' has no vectors: {reason}")


def _listed(replay: Replay, point: dict[str, Any]) -> dict[str, Any]:
    key, (failed, bit_errors) = replay.stored.sweep_key, replay.failed(point, MAX_REPLAYED)
    passes = replay.errors("float", point[key], failed)[0] == 0
    return {
        **{name: point[name] for name in (key, "frames", "frame_errors", "fer", "fer_interval")},
        "replayed": len(failed),
        "fixed_only": failed[passes].tolist(),
        "fixed_only_bit_errors": bit_errors[passes].tolist(),
    }
