"""JSON Schemas of the campaign file and of results.json, made from the types that define them."""

from __future__ import annotations

from types import GenericAlias
from typing import Any

from pydantic import ConfigDict, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from loadlife.campaign.remarks import Remarks
from loadlife.campaign.table import key_notes
from loadlife.engine.kinds import KINDS
from loadlife.engine.model import campaign_file
from loadlife.engine.results import Judged, Results


class _Plain(GenerateJsonSchema):
    """Names its dialect, and leaves out the titles that only repeat a key."""

    def generate(self, schema: Any, mode: Any = "validation") -> JsonSchemaValue:
        return {"$schema": self.schema_dialect, **super().generate(schema, mode)}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        made = super().model_schema(schema)
        for key, note in key_notes(schema["cls"]).items():
            made["properties"][key]["description"] = note
        return made


def campaign_schema() -> dict[str, Any]:
    """For editors: it knows keys and types. Units and references are left to `loadlife check`."""
    schema = campaign_file().model_json_schema(schema_generator=_Plain)
    shared = Remarks.model_json_schema(schema_generator=_Plain)["properties"]
    for kind in KINDS:
        link = schema["properties"][kind]["additionalProperties"]["$ref"]
        schema["$defs"][link.rpartition("/")[2]]["properties"] |= shared
    return schema | {"title": "loadlife campaign"}


def results_schema() -> dict[str, Any]:
    """Open to further keys, which a later release may add without a new `format`."""
    # A TypedDict takes a configuration only from a type that holds it.
    held: Any = GenericAlias(tuple, (Results, Judged, *(kind.result for kind in KINDS.values())))
    adapter: TypeAdapter[Any] = TypeAdapter(held, config=ConfigDict(use_attribute_docstrings=True))
    schema = adapter.json_schema(schema_generator=_Plain)
    types = schema["$defs"]
    root, judged = types.pop(Results.__name__), types.pop(Judged.__name__)
    for name, link in zip(KINDS, schema["prefixItems"][2:], strict=True):
        root["properties"][name] = {"type": "object", "additionalProperties": link}
        root["required"].append(name)
        own = types[link["$ref"].rpartition("/")[2]]
        own["properties"] |= judged["properties"]
        own["required"] = [*own.get("required", ()), *judged["required"]]
    return {"$schema": schema["$schema"], **root, "title": "loadlife results", "$defs": types}
