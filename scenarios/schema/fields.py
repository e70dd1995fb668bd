"""How a column or setting is declared."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

# Solvers treat far larger numbers as infinite, and lose precision well before that.
LARGEST = 1e12


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def field(text: str, default: Any = ..., unit: str = "", *, refers_to: str = "", **limits: Any) -> Any:
    """`refers_to` names the table in which the value must be found."""
    return Field(default, description=text, json_schema_extra={"unit": unit, "refers_to": refers_to}, **limits)


def limit(text: str, unit: str = "") -> Any:
    """An upper limit, which is absent unless it is given."""
    return field(text, float("inf"), unit, ge=0, allow_inf_nan=True)


def noted(info: FieldInfo, key: str) -> str:
    extra = info.json_schema_extra
    return str(extra.get(key, "")) if isinstance(extra, dict) else ""
