import argparse
from pathlib import Path

from mapcart.archive.verification import backup
from mapcart.cli import carts
from mapcart.cli.present import printable
from mapcart.cli.verify import print_verification


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="a folder that holds no archive"
    )
    carts.add_archive(parser)


def run(args: argparse.Namespace) -> int:
    found = backup(args.out, args.archive)
    print(f"copied to {printable(str(args.out))}")
    print_verification(found)
    if not found.ok:
        carts.warn("the copy is damaged: keep your older backups, and run mapcart verify")
    return int(not found.ok)
