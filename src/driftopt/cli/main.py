"""The command's options, and its way of failing: one line, a non-zero exit, no traceback."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

from driftopt.errors import DriftoptError

# Their values may start with a minus sign, which argparse would take for another option.
_SIGNED = ("--bounds", "--features", "--x0")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"driftopt: error: {' '.join(message.split())}. See `{self.prog} --help`.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # a legacy code page may lack a letter, such as θ
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    for k in reversed(range(len(words) - 1)):
        if words[k] in _SIGNED and not words[k + 1].startswith("--"):
            words[k : k + 2] = [f"{words[k]}={words[k + 1]}"]
    options = _parser().parse_args(words)
    try:
        module = import_module(f"driftopt.cli.{options.module}")
        return getattr(module, options.command)(options) or 0
    except DriftoptError as error:
        print("driftopt: error:", " ".join(str(error).splitlines()), file=sys.stderr)
    except MemoryError:
        print("driftopt: error: Out of memory. Use fewer rows or features.", file=sys.stderr)
    except BrokenPipeError:  # as with `| head`; spare the interpreter its last flush
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="driftopt", description="Forecast a drifting optimum from a log.")
    parser.add_argument("--version", action="version", version=f"driftopt {version('driftopt')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    fit = commands.add_parser(
        "fit",
        help="fit a log of gradients or values, and forecast the optimum",
        description="Print the forecast optimum and its standard errors as CSV. The model's "
        "summary goes to standard error.",
    )
    fit.add_argument("log", metavar="LOG", help="a CSV, TSV or xlsx file")
    fit.add_argument(
        "--features",
        required=True,
        help='the terms of the cost, as "x1, x1^2"; or "quadratic", with --variables',
    )
    fit.add_argument(
        "--variables", metavar="NAMES", help="their names in order (default: as in the features)"
    )
    fit.add_argument("--values", metavar="COLUMN", help="fit the cost's values, not its gradients")
    fit.add_argument("--maximize", "--maximise", action="store_true", help="forecast the maximum")
    _forecast_options(fit)
    fit.add_argument("--save", metavar="FILE", help="save the model as JSON")
    log = fit.add_argument_group("reading the log")
    log.add_argument(
        "--time",
        action="append",
        metavar="COLUMN",
        help="the times (default: t, or a column named as a time); give it twice for a column of "
        "dates and one of times of day",
    )
    log.add_argument(
        "--time-format", metavar="FORMAT", help='as "%%d/%%m/%%y", or "number" (default: detected)'
    )
    log.add_argument("--timezone", metavar="ZONE", help="of local times, as Europe/Berlin")
    log.add_argument("--points", metavar="COLUMNS", help="x (default: the variables' names)")
    log.add_argument("--gradients", metavar="COLUMNS", help="the gradient (default: y1, y2, …)")
    log.add_argument(
        "--long",
        metavar="NAMES,NUMBERS",
        help="those columns of a table with a row for each time and channel (default: detected)",
    )
    log.add_argument(
        "--layout",
        choices=["wide", "events", "held", "polled"],
        help="wide: each row is a sample; events: a setting stands until its next value; held: "
        "also, a reading that repeats the last is not new; polled: a setting stamped just after "
        "a reading belongs to it (default: detected)",
    )
    log.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="where it is ambiguous")
    log.add_argument("--encoding", help="of a text file (default: detected)")
    log.add_argument("--sheet", help="of a workbook (default: the one with these columns)")
    fit.set_defaults(module="forecast")

    forecast = commands.add_parser("forecast", help="forecast from a saved model")
    forecast.add_argument("model", metavar="MODEL", help="a file from `driftopt fit --save`")
    _forecast_options(forecast)
    forecast.set_defaults(module="forecast")

    show = commands.add_parser("show", help="summarise a saved tracker or model")
    show.add_argument("file", metavar="FILE", help="from `Tracker.save` or `driftopt fit --save`")
    show.add_argument("--plot", metavar="PICTURE", help="draw a tracker's recent asks and readings")
    show.set_defaults(module="show")

    reproduce = commands.add_parser(
        "reproduce",
        help="write the paper's reproduction into a folder and run it",
        description="No file of yours is overwritten. Run it again to resume.",
    )
    reproduce.add_argument("folder", metavar="DIR")
    reproduce.add_argument("targets", nargs="*", metavar="TARGET", help="default: everything")
    reproduce.add_argument("--cores", default="all", help="how many to use (default: all)")
    reproduce.set_defaults(module="reproduce")
    return parser


def _forecast_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--horizon", type=int, default=100, metavar="N", help="steps to forecast (default: 100)")
    add("--step", type=float, help="their length, in seconds for dates (default: the log's)")
    add("--bounds", action="append", help='"-1:1" for all, "-1:1, 0:" in order, or "x2=0:"')
    add("--x0", metavar="NUMBERS", help="where the search starts (default: the last point)")
    add("--plot", metavar="FILE", help="draw the fit and the forecast: .png, .pdf or .svg")
