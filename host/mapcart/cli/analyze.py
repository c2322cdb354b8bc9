import argparse
import json
import sys

from mapcart.analysis import analyze
from mapcart.cli.present import print_analysis, printable
from mapcart.errors import MapcartError
from mapcart.numbers import DecisionNumbers
from mapcart.progress import track


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", metavar="RECORD")
    parser.add_argument("--model", metavar="FILE", help="decision numbers (default: the shipped)")
    parser.add_argument("--json", action="store_true", help="print one line of JSON per record")


def run(args: argparse.Namespace) -> int:
    numbers = DecisionNumbers.load(args.model) if args.model else DecisionNumbers.default()
    failed = False
    # Results that scroll past in the terminal show the progress themselves.
    for record in args.records if sys.stdout.isatty() else track(args.records, "records"):
        try:
            analysis = analyze(record, numbers)
        except MapcartError as error:
            failed = True
            print(f"mapcart: {printable(str(error))}", file=sys.stderr)
            if args.json:
                print(json.dumps({"record": record, "error": str(error)}))
        else:
            if args.json:
                print(json.dumps(analysis.to_json()))
            else:
                print_analysis(analysis)
    return int(failed)
