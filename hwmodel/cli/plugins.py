"""The commands `plugins` and `schema`."""

import inspect
import json
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import hwmodel
from hwmodel.cli.hardware import values_of
from hwmodel.cli.output import AsJson, Out, Sets, finish, table, working
from hwmodel.errors import InputError


def plugins(
    words: Annotated[list[str] | None, typer.Argument(metavar="[new|check] [KIND] [NAME]")] = None,
    sets: Sets = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """List the plugins or describe one; start a `new` one; or `check` that they conform."""
    given = [*(words or ())]
    verb = given.pop(0) if given[:1] in (["new"], ["check"]) else "list"
    if len(given) > 2 or (verb == "new" and len(given) < 2):
        raise InputError("give a kind and a name, as in: hwmodel plugins new code my-code.")
    if (out and verb != "new") or (sets and (verb != "check" or len(given) < 2)):
        raise InputError("--out is for `plugins new`, and --set for `plugins check KIND NAME`.")
    kind, name = given[0].lower() if given else None, given[1] if given[1:] else None
    if verb == "new":
        files = hwmodel.scaffold(str(kind), str(name), out)
        lines = [*(f"Wrote {file}" for file in files), f"{files[1]} has the next steps."]
        finish(as_json, {"files": [*map(str, files)]}, lines)
    if verb == "check":
        _check(kind, name, values_of(sets), as_json)
    _list(kind, name, as_json)


def schema(as_json: AsJson = False) -> None:
    """Print a JSON Schema of experiment files, for your editor."""
    with working():
        json_schema = hwmodel.experiment_schema()
    finish(as_json, json_schema, [json.dumps(json_schema, indent=2)])


def _check(kind: str | None, name: str | None, params: dict[str, Any], as_json: bool) -> None:
    from hwmodel.interfaces.registry import KINDS
    from hwmodel.testing import Conformance, check_plugin

    kinds, results = [kind] if kind else KINDS, []
    chosen = [(k, n) for k in kinds for n in ([name] if name else hwmodel.plugin_names(k))]
    with working() as progress:
        for number, key in enumerate(chosen):
            if progress:
                progress(" ".join(key), number / len(chosen))
            try:
                results.append(check_plugin(*key, **params))
            except InputError as error:
                if name:
                    raise
                failure = {"name": "loading", "status": "fail", "detail": str(error)}
                results.append(Conformance(*key, [failure]))
    lines = table([[*check.values()] for check in results[0].checks]) if name else []
    for result in results:
        lines += [f"{'PASS' if result.passed else 'FAIL'}: {result.kind} {result.name}"]
        lines += [] if name else [f"  {failure}" for failure in result.failures]
    passed = all(result.passed for result in results)
    finish(
        as_json, {"passed": passed, "plugins": [r.to_dict() for r in results]}, lines, 1 - passed
    )


def _list(kind: str | None, name: str | None, as_json: bool) -> None:
    from hwmodel.interfaces.registry import KINDS
    from hwmodel.sim import bundled_experiments

    if kind is not None and name is not None:
        with working():
            about = describe(kind, name)
        finish(as_json, about, _parameter_lines(about))
    with working():
        kinds = list(KINDS) if kind is None else [kind]
        by_kind = {k: [_describe_or_blame(k, n) for n in hwmodel.plugin_names(k)] for k in kinds}
    rows = [(k, p["name"], p.get("error") or p["summary"]) for k in by_kind for p in by_kind[k]]
    rows += [(k, "-", "none installed") for k in by_kind if not by_kind[k]]
    experiments = [] if kind else [f"Bundled experiments: {', '.join(bundled_experiments())}"]
    finish(as_json, by_kind, [*table(rows), *experiments])


def describe(kind: str, name: str) -> dict[str, Any]:
    """Return a plugin's summary, capabilities and parameters."""
    plugin = hwmodel.plugin_class(kind, name)
    parameters: dict[str, dict[str, Any]] = {}
    for key, field in plugin.parameters.model_fields.items():
        parameters[key] = {"help": " ".join((field.description or "").split())}
        if not field.is_required():
            default = field.get_default(call_default_factory=True)
            parameters[key]["default"] = {} if isinstance(default, hwmodel.Params) else default
    return {
        "kind": kind,
        "name": name,
        "summary": (inspect.getdoc(plugin) or "").partition("\n")[0],
        "class": f"{plugin.__module__}:{plugin.__qualname__}",
        "capabilities": sorted(plugin.capabilities),
        "parameters": json.loads(json.dumps(parameters, default=str)),
    }


def _describe_or_blame(kind: str, name: str) -> dict[str, Any]:
    try:
        return describe(kind, name)
    except InputError as error:
        return {"kind": kind, "name": name, "error": str(error)}


def _parameter_lines(about: dict[str, Any]) -> Iterator[str]:
    yield f"{about['kind']} {about['name']}: {about['summary']}"
    yield f"Capabilities: {', '.join(about['capabilities']) or 'none'}"
    for key, field in about["parameters"].items():
        default = field.get("default", "required")
        yield f"\n  {key}" + ("" if default in (None, {}) else f" = {json.dumps(default)}")
        yield f"      {field['help']}"
