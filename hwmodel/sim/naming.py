"""Words for titles, legends and folders: what some curves have in common, and what differs."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from hwmodel.files import dotted
from hwmodel.sim.tables import PART_KINDS, PLUGIN_KINDS
from hwmodel.storage import sha256

_MOST_DIFFERENCES = 3


def text_of(value: Any) -> str:
    """Return a parameter's value in few words. A format's table gives only its values."""
    if isinstance(value, Mapping):
        if "format" in value:
            return " ".join(str(part) for part in value.values() if part)
        return f"({label_of(value)})"
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value)


def label_of(values: Mapping[str, Any]) -> str:
    """Return some keys with their values.

    >>> label_of({"code.k": 40, "code.formats.llr": "s6/2"})
    'code.k = 40, code.formats.llr = s6/2'
    """
    return ", ".join(f"{key} = {text_of(value)}" for key, value in values.items())


def attributed(remarks: Sequence[tuple[Mapping[str, Any], Sequence[str]]]) -> list[str]:
    """Join the remarks on each combination. One that many share names only what they share.

    >>> attributed([({"a": 1, "b": 1}, ["x"]), ({"a": 1, "b": 2}, ["x"]), ({"a": 2, "b": 1}, [])])
    ['with a = 1: x']
    """
    lines = []
    for text in dict.fromkeys(text for _, texts in remarks for text in texts):
        first, *others = holders = [values for values, texts in remarks if text in texts]
        common = {key: v for key, v in first.items() if all(o[key] == v for o in others)}
        matching = sum(all(values[key] == v for key, v in common.items()) for values, _ in remarks)
        if len(holders) == len(remarks):
            lines.append(text)
        else:
            named = [common] if matching == len(holders) else holders
            lines += [f"with {label_of(values)}: {text}" for values in named]
    return lines


def goal_of(metric: str, target: float) -> str:
    """Return where a loss is measured, as a sentence would have it."""
    return f"{metric if metric == 'throughput' else metric.upper()} {target:g}"


def folder_of(values: Mapping[str, Any]) -> str:
    """Return a combination's folder. A digest tells apart what a file's name could not.

    >>> folder_of({"code.k": 40, "code.formats.llr": "s6/2"})
    'combinations/code.formats.llr=s6_2,code.k=40'
    """
    texts = sorted((key.lower(), text_of(value)) for key, value in values.items())
    whole = ",".join(f"{key}={text}" for key, text in texts)
    name = re.sub(r"[^\w.=,+-]", "_", whole, flags=re.ASCII)
    is_plain = all(
        re.fullmatch(r"[\w.]+=[a-z0-9./+-]*[a-z0-9]", f"{k}={t}", re.ASCII) for k, t in texts
    )
    if not is_plain or len(name) > 120:
        exact = sorted((key.lower(), json.dumps(value)) for key, value in values.items())
        name = f"{name[:100]}-{sha256(json.dumps(exact).encode())[:8]}"
    return f"combinations/{name}"


def common_facts(captions: Sequence[Mapping[str, str]]) -> list[str]:
    """Return, for each kind of plugin, what the captions of some experiments agree on.

    >>> common_facts([{"code": "rsc, k = 8", "link": "harq"}, {"code": "rsc, k = 9"}])
    ['code rsc']
    """
    facts = []
    for kind in (*PART_KINDS, "link"):
        first, *others = (caption.get(kind, "").split(", ") for caption in captions)
        if words := [word for word in first if word and all(word in other for other in others)]:
            facts.append(f"{kind} {', '.join(words)}")
    return facts


def differences(experiments: Sequence[Mapping[str, Any]]) -> list[str] | None:
    """Return a label for each experiment, or None if the first few keys leave two alike."""
    flat = [
        dict(dotted({k: tables[k] for k in ("seed", *PLUGIN_KINDS) if k in tables}))
        for tables in experiments
    ]
    keys = dict.fromkeys(key for table in flat for key in table)
    differing = [k for k in keys if any(table.get(k) != flat[0].get(k) for table in flat)]
    # Another plugin has other parameters, which its name stands for.
    swapped = tuple(key.removesuffix("name") for key in differing if key.endswith(".name"))
    shown = [key for key in differing if key.endswith(".name") or not key.startswith(swapped)]
    more = f", and {len(shown) - _MOST_DIFFERENCES} more" * (len(shown) > _MOST_DIFFERENCES)
    names = {key: re.sub(r"\.(name|format)$", "", key) for key in shown[:_MOST_DIFFERENCES]}
    labels = [label_of({name: own.get(key) for key, name in names.items()}) + more for own in flat]
    return labels if len({*labels}) == len(flat) else None
