"""Results of long computations, kept in the user's cache."""

import contextlib
import json
from collections.abc import Callable, Iterable
from typing import Any

import filelock

from hwmodel.files.dependencies import dependencies_of, files_read, is_users, value_digest
from hwmodel.storage import cache_folder, mark_used, prune_cache, sha256, source_digest, write_whole

_MODEL = (
    *(f"hwmodel.{name}" for name in ("fixed", "gf", "interfaces", "kernels", "lanes")),
    "hwmodel_plugins",
)
"""The parts of hwmodel that a table can depend on."""


def cached(inputs: Any, owners: Iterable[object], compute: Callable[[], Any]) -> Any:
    """Return what `compute` gives, which like `inputs` must be plain JSON values.

    It is computed again when the inputs change, or hwmodel, or anything that `compute` or the
    classes of `owners` import or have read. Of several processes that ask at once, one computes.
    """
    classes = [type(owner) for owner in owners]
    users = [code for code in (*classes, compute) if is_users(getattr(code, "__module__", None))]
    scripts = [code for code in users if code.__module__ == "__main__"]
    imports = dependencies_of(users)
    sources = [
        source_digest(*_MODEL),
        imports,
        value_digest(scripts, lambda module: module == "__main__", inputs_only=True),
        sorted(set(files_read([*imports.modules, *(code.__module__ for code in users)]).values())),
    ]
    key = json.dumps([inputs, sources], sort_keys=True)
    path = cache_folder("tables") / f"{sha256(key.encode())[:32]}.json"
    with contextlib.ExitStack() as stack:
        # A cache that cannot be read or written costs time and nothing else.
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(path.with_suffix(".lock")))
            stored = json.loads(path.read_bytes())
            if stored["sha256"] == sha256(json.dumps(stored["value"]).encode()):
                mark_used(path)
                return stored["value"]
        text = json.dumps(compute())
        whole = {"format_version": 1, "sha256": sha256(text.encode()), "value": json.loads(text)}
        with contextlib.suppress(OSError):
            write_whole(path, json.dumps(whole).encode())
            prune_cache(path)
        return whole["value"]
