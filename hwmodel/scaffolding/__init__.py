"""Write an installable package that holds one working plugin."""

from pathlib import Path

import jinja2

from hwmodel.errors import InputError
from hwmodel.files import OutputFolder
from hwmodel.interfaces import plugin_names
from hwmodel.interfaces.local import check_plugin_name

__all__ = ["scaffold"]


def scaffold(kind: str, name: str, out: str | Path | None = None) -> list[Path]:
    """Write the package `hwmodel-NAME`, with an experiment and tests, and return its files.

    `out` is by default the package's name, and must be new or empty.
    """
    if check_plugin_name(name) in plugin_names(kind):
        raise InputError(f"there is a {kind} named '{name}' already. Choose another name.")
    folder, word = Path(out or f"hwmodel-{name}"), name.replace("-", "_")
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} is in the way. Choose a new or empty folder with --out.")
    # A prefix keeps any name from being a keyword of Python or of SystemVerilog.
    package, module = f"hwmodel_{word}_{kind}", f"{kind}_{word}"
    title = kind.title() + "".join(part.title() for part in name.split("-"))
    templates = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"{package}/__init__.py": f"{kind}.py",
        f"{package}/{name}-{kind}.toml": "experiment.toml",
        f"tests/test_{word}.py": "test.py",
    } | ({f"{package}/{module}.sv": "block.sv"} if kind == "block" else {})
    engine = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    values = {"kind": kind, "name": name, "package": package, "module": module, "title": title}
    files = {
        path: engine.get_template(f"{source}.j2").render(values)
        for path, source in templates.items()
    }
    OutputFolder(folder).give({path: text.encode() for path, text in files.items()})
    return [folder / path for path in files]
