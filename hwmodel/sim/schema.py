"""A JSON Schema of experiment files, for editors."""

from typing import Any

from hwmodel.errors import InputError
from hwmodel.interfaces import FormatSpec, Params, plugin_class, plugin_names
from hwmodel.sim.tables import PLUGIN_KINDS, Document


def experiment_schema() -> dict[str, Any]:
    """Return the schema, with the parameters of every plugin that is installed.

    >>> "lte-turbo" in experiment_schema()["properties"]["code"]["anyOf"][0]["enum"]
    True
    """
    definitions: dict[str, Any] = {}
    whole = _schema_of(Document, "", definitions)
    for kind in PLUGIN_KINDS:
        rules, names = [], {"enum": plugin_names(kind)}
        for name in names["enum"]:
            try:
                schema = _schema_of(
                    plugin_class(kind, name).parameters, f"{kind}.{name}.", definitions
                )
            except InputError:
                continue
            schema["properties"]["name"] = True
            rules.append({"if": {"properties": {"name": {"const": name}}}, "then": schema})
        table = {"type": "object", "required": ["name"], "properties": {"name": names}}
        whole["properties"][kind] = {"anyOf": [names, table | {"allOf": rules or [{}]}]}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | whole | {"title": "An experiment of hwmodel", "$defs": definitions}


def _schema_of(model: type[Params], prefix: str, definitions: dict[str, Any]) -> dict[str, Any]:
    """Return a model's schema, and add the models inside it to `definitions`."""
    from pydantic.json_schema import GenerateJsonSchema

    class Lenient(GenerateJsonSchema):
        def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> dict[str, Any]:
            return {}

    schema = model.model_json_schema(
        ref_template=f"#/$defs/{prefix}{{model}}", schema_generator=Lenient
    )
    for name, inner in schema.pop("$defs", {}).items():
        is_format = name == FormatSpec.__name__
        definitions[prefix + name] = {"anyOf": [{"type": "string"}, inner]} if is_format else inner
    return schema
