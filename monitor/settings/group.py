"""The base of every group of settings."""

from collections.abc import Callable
from typing import ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError


class SettingsGroup(BaseModel):
    """Each field has a one-sentence description, which becomes its help and its row in the manual."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)

    heading: ClassVar[str]


def problem_in(error: ValidationError, spelled: Callable[[str], str] = str) -> str:
    """The first, with the name of its setting. The value is left out: it may be a secret."""
    problem = error.errors()[0]
    where = f"{spelled(str(problem['loc'][0]))}: " if problem["loc"] else ""
    return where + problem["msg"].removeprefix("Value error, ")
