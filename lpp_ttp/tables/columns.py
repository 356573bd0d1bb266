"""The declaration of a table: its columns, and what each holds."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Literal, NamedTuple, Self

from lpp_ttp.tables.decoding import folded

Kind = Literal["text", "number", "whole number", "duration", "yes or no", "list", "list of numbers"]
NUMERIC = ("number", "whole number", "duration")


class Column(NamedTuple):
    """`default` is what an empty cell of the kind "yes or no" means. `aliases` are other words that people use."""

    name: str
    kind: Kind
    meaning: str
    default: bool = False
    aliases: tuple[str, ...] = ()


class Columns(NamedTuple):
    """The columns that a table must have, and those that it may have.

    A table of a study is made with `of`. Its DataFrame, its sheet and its page of the manual follow from that.
    """

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    meaning: str = ""
    declared: tuple[Column, ...] = ()

    @classmethod
    def of(cls, meaning: str, required: Sequence[Column], optional: Sequence[Column] = ()) -> Self:
        """A table whose columns each have a kind and a meaning."""
        names = (tuple(column.name for column in group) for group in (required, optional))
        return cls(next(names), next(names), meaning, (*required, *optional))

    @property
    def all(self) -> tuple[str, ...]:
        """The required columns, then the optional ones."""
        return self.required + self.optional

    def column(self, name: str) -> Column:
        """A column by its name. One that is not declared holds text."""
        return next((column for column in self.declared if column.name == name), Column(name, "text", ""))

    def meant_by(self, heading: str, present: Iterable[str]) -> str | None:
        """The absent column that an unknown heading probably stands for."""
        absent, heading = [name for name in self.all if name not in {*present}], folded(heading)
        stem = heading.replace(" ", "_").removesuffix("_min").removesuffix("_(min)").removesuffix("_minutes")
        named = [name for name in absent if stem in (name.removesuffix("_s"), *self.column(name).aliases)]
        return next(iter(named or get_close_matches(heading, absent, n=1, cutoff=0.75)), None)
