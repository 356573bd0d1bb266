"""The public interface: all that a release offered is still there, and all that is there is documented."""

import argparse
import dataclasses
import inspect
import re
from functools import reduce

import pytest

import lpp_ttp
from lpp_ttp.cli import build_parser
from tests.support import ROOT

OFFERS = [line for path in sorted((ROOT / "tests/released").iterdir()) for line in path.read_text().splitlines()]


def flags_of(command):
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    return commands.choices[command]._option_string_actions


def member(owner, name):
    fields = {field.name for field in dataclasses.fields(owner)} if dataclasses.is_dataclass(owner) else ()
    return name if name in fields else getattr(owner, name)


def assert_offered(line):
    match line.split():
        case ["lpp-ttp", command, flag]:
            assert flag in flags_of(command)
        case [path]:
            assert path.partition(".")[0] in lpp_ttp.__all__
            reduce(member, path.split("."), lpp_ttp)
        case [path, "takes", name, *place]:
            parameters = inspect.signature(reduce(member, path.split("."), lpp_ttp)).parameters
            assert parameters[name].kind != inspect.Parameter.POSITIONAL_ONLY
            positional = [own for own in parameters if parameters[own].kind == inspect.Parameter.POSITIONAL_OR_KEYWORD]
            assert not place or positional.index(name) == int(place[1])
        case _:
            pytest.fail(f"cannot read {line!r}")


def test_all_that_was_released_is_still_offered():
    assert len(OFFERS) >= 396
    for line in OFFERS:
        assert_offered(line)


@pytest.mark.parametrize(
    "line", ["solves", "Result.gaps", "solve takes study at 1", "solve takes x", "lpp-ttp plan -x"]
)
def test_a_missing_offer_is_noticed(line):
    with pytest.raises((AssertionError, AttributeError, KeyError)):
        assert_offered(line)


def public_functions():
    for name in lpp_ttp.__all__:
        value = getattr(lpp_ttp, name)
        yield name, value
        for own, method in inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else ():
            if not own.startswith("_"):
                yield f"{name}.{own}", method


@pytest.mark.parametrize(("name", "value"), list(public_functions()))
def test_the_docstring_describes_every_parameter(name, value):
    assert value.__doc__
    if inspect.isfunction(value):
        described = re.findall(r"^    (\w+): \S", inspect.getdoc(value).partition("Args:\n")[2], re.MULTILINE)
        assert described == [own for own in inspect.signature(value).parameters if own != "self"]
