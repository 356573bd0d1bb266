"""The commands that a scenario can name. Their options are read from their functions."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from types import NoneType, UnionType
from typing import Any, get_args

from lpp_ttp.api.result import Result

COMMANDS = {
    "solve": ("solving", "solve"),
    "plan": ("solving", "plan_lines"),
    "timetable": ("timetabling", "find_timetable"),
    "stability": ("stability", "analyse_stability"),
    "circulate": ("circulation", "circulate"),
}
KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in double quotes"}


def function_of(command: str) -> Callable[..., Result]:
    """The function of the API behind a command."""
    module, name = COMMANDS[command]
    function: Callable[..., Result] = getattr(import_module(f"lpp_ttp.api.{module}"), name)
    return function


@cache
def options_of(command: str) -> Mapping[str, inspect.Parameter]:
    """Every parameter that a file can give a value: not the study, an earlier result, or a callback."""
    parameters = inspect.signature(function_of(command)).parameters
    return {n: p for n, p in parameters.items() if n not in ("study", "start") and not n.startswith("on_")}


def wanted_instead(parameter: inspect.Parameter, value: Any) -> str | None:
    """What an option of a plain type needs, if `value` is something else."""
    kinds = get_args(parameter.annotation) if isinstance(parameter.annotation, UnionType) else (parameter.annotation,)
    if not all(kind is NoneType or kind in KINDS for kind in kinds):
        return None
    if type(value) in kinds or (float in kinds and type(value) is int):
        return None
    return " or ".join(KINDS[kind] for kind in kinds if kind in KINDS)
