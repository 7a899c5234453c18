"""Arguments that several commands share."""

import argparse
import os
import re
from typing import Any


class Items(argparse.Action):
    """Reads ``1 2 5``, ``1,2,5`` and ``1-3,5`` alike, as a list of strings."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs["nargs"] = "+"
        super().__init__(*args, **kwargs)

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        """Store the items."""
        items: list[str] = []
        for value in values:
            # A comma inside brackets belongs to a method's setting.
            for item in filter(None, re.split(r",(?![^(\[{]*[)\]}])", value)):
                span = re.fullmatch(r"(\d{1,4})-(\d{1,4})", item)
                if span and int(span[1]) > int(span[2]):
                    parser.error(f"the range {item} runs backwards")
                items += map(str, range(int(span[1]), int(span[2]) + 1)) if span else [item]
        setattr(namespace, self.dest, items)


def add_signal_options(parser: Any, window: str) -> None:
    """Add ``--band`` and ``--window``, whose default ``window`` describes."""
    pair = {"nargs": 2, "type": float}
    parser.add_argument(
        "--band", default=(8.0, 30.0), metavar=("LOW", "HIGH"), help="in Hz (8 30)", **pair
    )
    parser.add_argument(
        "--window", metavar=("START", "STOP"), help=f"seconds after the cue ({window})", **pair
    )


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say where a study runs and what it keeps."""
    group = parser.add_argument_group("running")
    jobs = min(4, os.cpu_count() or 1)
    group.add_argument("--jobs", type=int, default=jobs, help="folds at a time (up to 4)")
    group.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler to run them on")
    group.add_argument(
        "--store",
        default="skeegda-store",
        metavar="DIR",
        help="finished folds, from which a run resumes (%(default)s)",
    )
    group.add_argument(
        "--no-store", dest="store", action="store_const", const=None, help="keep none"
    )
    group.add_argument(
        "--out", default="skeegda-results.csv", metavar="CSV", help="a row a fold (%(default)s)"
    )
    group.add_argument("--quiet", action="store_true", help="no progress bar")


def run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Translate those options to arguments of ``evaluate``."""
    return {
        "store": arguments.store,
        "n_jobs": arguments.jobs,
        "cluster": arguments.cluster,
        "progress": not arguments.quiet,
    }
