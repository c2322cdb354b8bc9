import argparse
import json

from mapcart.cli._figures import print_figures, print_notes
from mapcart.numbers import DecisionNumbers
from mapcart.training import evaluate


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", metavar="MANIFEST", help="a CSV with record and label columns")
    parser.add_argument("--model", metavar="FILE", help="decision numbers (default: the shipped)")
    parser.add_argument("--json", action="store_true", help="print JSON, with each record's score")


def run(args: argparse.Namespace) -> int:
    numbers = None if args.model is None else DecisionNumbers.load(args.model)
    result = evaluate(args.manifest, numbers)
    print_notes(result.skipped, result.warnings)
    if args.json:
        print(json.dumps(result.to_json()))
        return 0
    print(f"Decision numbers: {result.numbers.name} ({result.numbers.digest[:12]})")
    print(
        "{measured} of {records} records screened; "
        "{not_measurable} not measurable, {unreadable} unreadable".format(**result.figures)
    )
    print_figures(result.figures)
    return 0
