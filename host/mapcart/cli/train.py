import argparse
import json
from dataclasses import asdict
from pathlib import Path

from mapcart.cli._figures import print_figures, print_notes
from mapcart.errors import MapcartError
from mapcart.training import train
from mapcart.training.methods import DEFAULT_METHOD, METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "manifests", nargs="+", metavar="MANIFEST", help="a CSV with record and label columns"
    )
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="the file to write")
    parser.add_argument(
        "--method",
        default=DEFAULT_METHOD,
        metavar="NAME",
        help="; ".join(f"{name}: {method.summary}" for name, method in METHODS.items())
        + " (default: %(default)s)",
    )
    parser.add_argument(
        "--specificity",
        type=_proportion,
        default=0.95,
        metavar="P",
        help="the share of normal ECGs to pass, as 0.95 (the default) or 95%%",
    )
    parser.add_argument("--name", help="what to call the numbers (default: the method's name)")
    parser.add_argument("--note", default="", help="text for the model card, such as credit")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--json", action="store_true", help="print the model card as JSON")


def _proportion(text: str) -> float:
    try:
        value = float(text.strip().removesuffix("%").replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    return value / 100 if "%" in text or value > 1 else value


def run(args: argparse.Namespace) -> int:
    if args.out.is_dir() or not args.out.parent.is_dir():
        raise MapcartError(f"cannot write {args.out}: name a file in a folder that exists")
    if any(args.out.resolve() == Path(manifest).resolve() for manifest in args.manifests):
        raise MapcartError(f"{args.out} is a manifest; --out would overwrite it")
    result = train(
        args.manifests,
        method=args.method,
        specificity=args.specificity,
        name=args.name,
        note=args.note,
        seed=args.seed,
    )
    numbers, card = result.numbers, result.numbers.card
    numbers.save(args.out)
    print_notes(result.skipped, card["warnings"])
    if args.json:
        identity = {"name": numbers.name, "digest": numbers.digest}
        skipped = [asdict(each) for each in result.skipped]
        print(json.dumps({"numbers": identity, "card": card, "skipped": skipped}))
        return 0
    print(f"Wrote {args.out}: {numbers.name} ({numbers.digest[:12]}), {len(numbers.data)} bytes")
    print(
        "Trained on {normal} normal and {abnormal} abnormal records of {patients} patients; "
        "{skipped} skipped".format(**card["counts"])
    )
    print(f"Cross-validated by patient in {card['folds']} folds:")
    print_figures(card["cross_validated"])
    return 0
