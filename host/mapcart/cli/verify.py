import argparse
import json

from mapcart.archive.verification import Verification, verify
from mapcart.cli import carts


def configure(parser: argparse.ArgumentParser) -> None:
    carts.add_archive(parser)
    carts.add_json(parser)


def print_verification(found: Verification) -> None:
    for warning in found.warnings:
        print(f"warning: {warning}")
    for damage in found.damage:
        print(f"DAMAGED: {damage}")
    print(
        f"the archive is {'sound' if found.ok else 'damaged'}: exams {found.exams:,}, records "
        f"{found.records:,}, decision numbers {found.numbers}, calibrations {found.calibrations}"
    )


def run(args: argparse.Namespace) -> int:
    found = verify(args.archive)
    if args.json:
        print(json.dumps(found.to_json()))
    else:
        print_verification(found)
    if not found.ok:
        carts.warn("the archive is damaged: restore a backup, or sync a cart that has the exams")
    return int(not found.ok)
