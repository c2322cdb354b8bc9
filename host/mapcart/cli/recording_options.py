"""The flags of every command that takes a RECORD."""

import argparse
from typing import Any


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="sampling rate of CSV files that state none"
    )
    parser.add_argument("--unit", help="uV, mV or V: the unit of CSV files that state none")


def recording_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_record`."""
    return {"rate_hz": args.rate, "unit": args.unit}
