"""The command line: parse, call, print."""

import argparse
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from lpp_ttp.cli import commands
from lpp_ttp.formats.atomic import claimed
from lpp_ttp.model import InputError
from lpp_ttp.runtime.deadline import Deadline

BAD_INPUT, INTERRUPTED = 2, 130
MOST_FAULTS = 200
EXIT_STATUS = (
    "Exit status: 0 a result, 1 check found a broken rule, 2 bad input, 3 proved infeasible, "
    "4 out of time with no result, 5 a scenario of a batch failed."
)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from lpp_ttp.api.running import versions

        print("\n".join(f"{name} {version}" for name, version in versions().items()))
        parser.exit()


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands, each from its module in `cli.commands`."""
    description = "Chooses the railway lines and frequencies that serve passengers best, and proves that they fit."
    parser = argparse.ArgumentParser(prog="lpp-ttp", description=description, epilog=EXIT_STATUS)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the versions of lpp_ttp and its solvers")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{module.name}")
        own = subparsers.add_parser(module.name.rstrip("_"), help=command.__doc__, description=command.__doc__)
        command.add_arguments(own)
        own.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status. Bad input is printed, not raised."""
    arguments = build_parser().parse_args(argv, argparse.Namespace(clock=Deadline(), quiet=False, exclusive=False))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that the solvers need
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a station's name must not crash a narrow console
    logger, handler = logging.getLogger("lpp_ttp"), logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logger.addHandler(handler)
    level = logger.level
    logger.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    try:
        with claimed(arguments.out) if arguments.exclusive else nullcontext():
            return int(arguments.run(arguments))
    except InputError as error:
        print(InputError(*error.faults[:MOST_FAULTS]), file=sys.stderr)
        if len(error.faults) > MOST_FAULTS:
            print(f"... and {len(error.faults) - MOST_FAULTS} more faults.", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        print(f"{error.filename or 'Error'}: {error.strerror or error}.", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
