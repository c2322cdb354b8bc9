import argparse
import json

from mapcart.archive import Archive
from mapcart.cli import carts


def configure(parser: argparse.ArgumentParser) -> None:
    carts.add_archive(parser)
    parser.add_argument("--subject", metavar="ID", help="list only this subject's exams")
    carts.add_json(parser)


def run(args: argparse.Namespace) -> int:
    with Archive(args.archive, create=False) as archive:
        exams = [exam for exam in archive.exams() if args.subject in (None, exam.subject)]
    if args.json:
        print(json.dumps([exam.to_json() for exam in exams]))
    elif not exams:
        print(f"no exams in {archive.folder}")
    else:
        rows = [["exam", "started", "subject", "source", "epochs", "ending"]]
        for exam in exams:
            started = exam.started or f"before {exam.first_synced}"
            known = (text or "-" for text in (started, exam.subject, exam.source))
            ending = (exam.ending or "not ended") + (", damaged" if exam.damaged_bytes else "")
            rows.append([exam.id[:12], *known, str(exam.epochs), ending])
        carts.print_table(rows)
    return 0
