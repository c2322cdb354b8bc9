import argparse
import json

from mapcart.cli import carts


def configure(parser: argparse.ArgumentParser) -> None:
    carts.add_port(parser)
    carts.add_json(parser)


def run(args: argparse.Namespace) -> int:
    with carts.open_cart(args.port) as cart:
        status = cart.status()
    if args.json:
        print(json.dumps(status.to_json()))
        return 0
    storage, exam = "none", "none running"
    if space := status.storage:
        storage = (
            f"{space['free_bytes'] / 2**20:.1f} of {space['capacity_bytes'] / 2**20:.1f} MiB free, "
            f"exams held: {space['exams']}"
        )
    if status.exam:
        exam = f"{status.exam.id}, {status.exam.recorded_s:.0f} of {status.exam.planned_s:.0f} s"
    rows = {
        "cart": f"{status.cart} ({status.board})",
        "runtime": status.runtime,
        "firmware": status.firmware,
        "numbers": carts.short(status.numbers),
        "previous": carts.short(status.previous_numbers),
        "storage": storage,
        "exam": exam,
        "fault": status.fault,
        "last crash": status.last_crash,
    }
    for name, value in rows.items():
        if value:
            print(f"{name:<11}{value}")
    return 0
