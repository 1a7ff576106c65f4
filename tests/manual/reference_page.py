"""Writes docs/reference/plugin-reference.md: `python tests/manual/reference_page.py`."""

import json
from pathlib import Path

import hwmodel
from hwmodel.cli.plugins import describe
from hwmodel.interfaces.registry import KINDS

PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "plugin-reference.md"

_INTRODUCTION = """\
# Plugin reference

`python tests/manual/reference_page.py` writes this page from the parameter models.
`hwmodel plugins KIND NAME` prints the same for any installed plugin.
"""


def render():
    parts, seen = [_INTRODUCTION], {}
    for kind in KINDS:
        for name in hwmodel.plugin_names(kind):
            about = describe(kind, name)
            if about["class"].startswith("hwmodel_plugins."):
                parts.append(_section(about, seen))
    return "\n".join(parts)


def _section(about, seen):
    title, rows, shared = f"{about['kind']} `{about['name']}`", [], {}
    for key, field in about["parameters"].items():
        default = field.get("default", ...)
        shown = "" if default in (None, {}) else f"`{json.dumps(default, default=str)}`"
        row = [
            f"`{key}`",
            "required" if default is ... else shown,
            field["help"].replace("|", "\\|"),
        ]
        if (first := seen.setdefault(tuple(row), title)) == title:
            rows.append(f"| {' | '.join(row)} |\n")
        else:
            shared.setdefault(first, []).append(row[0])
    capabilities = ", ".join(f"`{name}`" for name in about["capabilities"]) or "none"
    text = f"## {title.capitalize()}\n\n{about['summary']} Capabilities: {capabilities}.\n"
    if rows:
        text += f"\n| Parameter | Default | Meaning |\n|---|---|---|\n{''.join(rows)}"
    return text + "".join(f"\nAs in {own}: {', '.join(keys)}.\n" for own, keys in shared.items())


if __name__ == "__main__":
    PAGE.write_text(render())
