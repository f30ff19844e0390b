"""Check a run's settings against their schema, which has a section for each family of instances."""

from typing import Any

import jsonschema
import yaml

from experiments import ROOT
from experiments.families import FAMILIES

Settings = dict[str, Any]


def check_settings(settings: Settings) -> None:
    """Raise a `ValueError` that names a setting which is unknown, missing or out of range."""
    try:
        jsonschema.validate(settings, _schema())
    except jsonschema.ValidationError as error:
        place = ".".join(["settings", *map(str, error.absolute_path)])
        raise ValueError(f"{place}: {error.message}") from None


def _schema() -> dict[str, Any]:
    schema = yaml.safe_load((ROOT / "experiments" / "settings" / "schema.yaml").read_text(encoding="utf-8"))
    rules = schema["$defs"]["family_settings"]["properties"]
    for family in FAMILIES:
        known = rules | {f"{method}_runs": schema["$defs"]["count"] for method in family.heuristics}
        if unknown := [name for name in family.settings if name not in known]:
            raise ValueError(f"the family {family.name} has the unknown option {', '.join(unknown)}")
        if family.section in schema["properties"]:
            raise ValueError(f"the family {family.name} cannot have the section {family.section}, which is taken")
        schema["properties"][family.section] = {
            "type": "object",
            "additionalProperties": False,
            "required": family.settings,
            "properties": {name: known[name] for name in family.settings},
        }
    return schema | {"required": [family.section for family in FAMILIES]}
