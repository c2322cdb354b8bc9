import argparse
import json
from dataclasses import asdict
from pathlib import Path

from mapcart.archive import Archive
from mapcart.cli import carts
from mapcart.loading import load_numbers
from mapcart.numbers import DecisionNumbers


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("file", nargs="?", type=Path, metavar="FILE", help="decision numbers")
    what.add_argument("--roll-back", action="store_true", help="return to the previous set")
    parser.add_argument(
        "--port", required=True, action="append", metavar="P", help=f"{carts.PORT_HELP}; repeatable"
    )
    parser.add_argument("--operator", metavar="NAME", help="for the record; default: your login")
    carts.add_archive(parser)
    carts.add_json(parser)


def run(args: argparse.Namespace) -> int:
    numbers = None if args.roll_back else DecisionNumbers.load(args.file)
    results = []
    with Archive(args.archive) as archive:
        for port in dict.fromkeys(args.port):
            result = load_numbers(port, numbers, archive, args.operator)
            results.append(result)
            if result.error:
                carts.warn(result.error if port in result.error else f"{port}: {result.error}")
            elif not args.json:
                same = result.replaced == result.digest
                before = "as before" if same else f"in place of {carts.short(result.replaced)}"
                print(f"{port}: numbers {carts.short(result.digest)} in use, {before}")
    if args.json:
        print(json.dumps([asdict(result) for result in results]))
    return int(any(result.error for result in results))
