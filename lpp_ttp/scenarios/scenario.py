"""One run of a batch, and how it ended."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lpp_ttp.api.result import Result
from lpp_ttp.formats.study.fingerprint import fingerprint
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.formats.study.settings import settings_used
from lpp_ttp.scenarios.commands import options_of


@dataclass(frozen=True)
class Supervision:
    """The keys of a batch file that say how a scenario is run, and not what it asks."""

    memory_limit_gb: float | None = None
    kill_after_s: float | None = None
    report: bool = True
    resume: bool = True


def _content(option: Any) -> Any:
    """A given timetable counts by its times, tracks and turnarounds."""
    if isinstance(option, Result):
        return option.answer.timetable, option.answer.circulation
    return option.to_csv() if hasattr(option, "to_csv") else repr(option)


@dataclass(frozen=True, eq=False)
class Scenario:
    """`study` has all changes made. `options` are the arguments of the command, and `given` the keys as written."""

    name: str
    folder: str
    command: str
    study: Study
    options: Mapping[str, Any]
    given: Mapping[str, Any]
    supervision: Supervision

    def value_of(self, key: str) -> Any:
        """What a key of the batch file comes to here, whether or not this scenario gives it."""
        defaults = {name: p.default for name, p in options_of(self.command).items() if p.default is not p.empty}
        known = settings_used(self.study.settings) | defaults | {"command": self.command}
        return {**known, **self.options, **self.given}.get(key)

    @cached_property
    def inputs(self) -> str:
        """A hash of all that the answer depends on: the study's content, the command, its options and its plan."""
        content = json.dumps([fingerprint(self.study), self.command, self.options], sort_keys=True, default=_content)
        return hashlib.sha256(content.encode()).hexdigest()


@dataclass(frozen=True)
class ScenarioOutcome:
    """Without a result, the scenario has failed if there is a `cause`, and is yet to end if there is none."""

    scenario: Scenario
    result: Result | None = None
    cause: str = ""
    skipped: bool = False

    @property
    def status(self) -> str:
        """That of the result, or "failed" or "pending"."""
        return self.result.status if self.result else "failed" if self.cause else "pending"
