"""The command line: parse, call, print."""

import argparse
import logging
import os
import pkgutil
import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module

from lpp_ttp.cli import commands
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.signals import ending_like_ctrl_c

BAD_INPUT, INTERRUPTED = 2, 130
MOST_FAULTS = 200
EXIT_STATUS = (
    "Exit status: 0 a result, 1 check found a broken rule, 2 bad input, 3 proved infeasible, "
    "4 out of time with no result, 5 a scenario of a batch failed, 130 interrupted with no result."
)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from lpp_ttp.api.running import versions

        print("\n".join(f"{name} {version}" for name, version in versions().items()))
        parser.exit()


def _add_verbosity(parser: argparse.ArgumentParser) -> None:
    for flag, meaning in (("--quiet", "show no progress"), ("--verbose", "show every step of the work")):
        with suppress(argparse.ArgumentError):  # the command has declared it
            parser.add_argument(flag, action="store_true", help=meaning)


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands, each from its module in `cli.commands`."""
    description = "Chooses the railway lines and frequencies that serve passengers best, and proves that they fit."
    parser = argparse.ArgumentParser(prog="lpp-ttp", description=description, epilog=EXIT_STATUS)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the versions of lpp_ttp and its solvers")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{module.name}")
        name = module.name.rstrip("_").replace("_", "-")
        own = subparsers.add_parser(name, help=command.__doc__, description=command.__doc__)
        command.add_arguments(own)
        _add_verbosity(own)
        own.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status. Bad input is printed, not raised."""
    try:
        with ending_like_ctrl_c():
            status = _run(argv, Deadline())
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        status = INTERRUPTED
    if argv is None and any(thread.name.startswith("lpp_ttp") for thread in threading.enumerate()):
        sys.stdout.flush()
        os._exit(status)  # an orderly exit would wait for the solver that was left behind
    return status


def _run(argv: Sequence[str] | None, clock: Deadline) -> int:
    from lpp_ttp.formats.atomic import claimed
    from lpp_ttp.model import InputError
    from lpp_ttp.runtime.display import showing
    from lpp_ttp.runtime.garbage import collecting_rarely

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that the solvers need
    arguments = build_parser().parse_args(argv, argparse.Namespace(clock=clock))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a station's name must not crash a narrow console
    level = logging.WARNING if arguments.quiet else logging.DEBUG if arguments.verbose else logging.INFO
    exclusive = getattr(arguments, "exclusive", False) and arguments.out is not None
    seconds = getattr(arguments, "time_limit", None) if exclusive else None  # that of a batch is each scenario's
    limit = None if seconds is None else Deadline(seconds - clock.elapsed)
    try:
        with showing(level, limit), claimed(arguments.out) if exclusive else nullcontext(), collecting_rarely():
            return int(arguments.run(arguments))
    except InputError as error:
        print(InputError(*error.faults[:MOST_FAULTS]), file=sys.stderr)
        if len(error.faults) > MOST_FAULTS:
            print(f"... and {len(error.faults) - MOST_FAULTS} more faults.", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        print(f"{error.filename or 'Error'}: {error.strerror or error}.", file=sys.stderr)
        return BAD_INPUT
