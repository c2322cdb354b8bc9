import argparse
import json

from mapcart.archive import Archive, Exam
from mapcart.cli import carts
from mapcart.cli.present import print_analysis


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("exam", metavar="EXAM", help="an exam's id, or the start of it")
    carts.add_archive(parser)
    carts.add_json(parser)


def print_exam(exam: Exam) -> None:
    summary = exam.summary
    source = summary.source or "unknown"
    rows = [
        ("subject", summary.subject or "unknown"),
        ("signal", source if source == "subject" else f"{source}, not a live recording"),
        ("started", summary.started or "unknown"),
        ("cart", summary.cart),
        ("ending", summary.ending or "not ended when it was synced"),
    ]
    for firmware, numbers in dict.fromkeys((p.firmware, p.numbers) for p in exam.provenance):
        rows.append(("judged by", f"firmware {firmware}, numbers {carts.short(numbers)}"))
    for gap in exam.gaps:
        length = "the rest" if gap.duration_s is None else f"{gap.duration_s:g} s"
        rows.append(("gap", f"{length} lost from {gap.start_s:g} s ({gap.cause})"))
    rows += [("event", f"{event.time_s:g} s: {event.text}") for event in exam.events]
    if summary.damaged_bytes:
        rows.append(("damaged", f"{summary.damaged_bytes:,} bytes: epochs may be missing"))
    for name, value in rows:
        print(f"{name:<11}{value}")
    print()
    print_analysis(exam.analysis)


def run(args: argparse.Namespace) -> int:
    with Archive(args.archive, create=False) as archive:
        exam = Exam.read(archive, args.exam)
    if args.json:
        print(json.dumps(exam.to_json()))
    else:
        print_exam(exam)
    return 0
