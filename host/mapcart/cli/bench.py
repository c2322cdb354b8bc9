import argparse
import json
from typing import Any

from mapcart.bench import cortex_m, host
from mapcart.cli import carts

_CORTEX_M = {
    "epoch_instructions_60_bpm": "26-lead epoch at 60 a minute, mean instructions",
    "epoch_instructions_180_bpm": "26-lead epoch at 180 a minute, mean instructions",
    "worst_epoch_instructions": "  the worst single epoch",
    "epoch_garbage_bytes": "  bytes that it leaves for the garbage collector",
    "collection_instructions": "one garbage collection, instructions",
    "driver_frame_instructions": "ADS1298 driver, instructions a frame",
    "load_150_mhz_percent": "epoch and driver, % of a 150 MHz core",
    "fbt_1024_instructions": "1024-point transform in C, instructions",
    "fbt_1024_viper_instructions": "  in viper",
    "fbt_1024_bytecode_instructions": "  in bytecode",
    "peak_heap_bytes": "peak heap, bytes",
    "peak_heap_with_drivers_bytes": "  with a real board's drivers",
    "heap_limit_bytes": "  the limit",
    "peak_stack_bytes": "peak stack, bytes",
}
_HOST = {
    "epoch_ms": "26-lead epoch, ms",
    "epoch_peer_ms": "  SciPy, SleepECG and NumPy",
    "epoch_speedup": "  times faster",
    "fbt_32_ns": "32-point transform, ns",
    "fbt_32_peer_ns": "  fht-cpu",
    "fbt_32_speedup": "  times faster",
    "fbt_1024_ns": "1024-point transform, ns",
    "fbt_1024_peer_ns": "  fht-cpu",
    "fbt_1024_speedup": "  times faster",
}


def configure(parser: argparse.ArgumentParser) -> None:
    carts.add_json(parser)
    parser.add_argument("--only", choices=("cortex-m", "host"), help="measure just that part")


def run(args: argparse.Namespace) -> int:
    figures: dict[str, dict[str, Any]] = {}
    if args.only != "host":
        figures["cortex_m"] = cortex_m.measure()
    if args.only != "cortex-m":
        figures["host"] = host.measure()
        if absent := figures["host"]["missing"]:
            carts.warn(f"to compare with the peers, run: pip install {' '.join(absent)}")
    if args.json:
        print(json.dumps(figures))
        return 0
    if "cortex_m" in figures:
        _show("Emulated Cortex-M4 (instructions are not cycles)", _CORTEX_M, figures["cortex_m"])
    if "host" in figures:
        _show("This computer", _HOST, figures["host"])
    return 0


def _show(title: str, labels: dict[str, str], figures: dict[str, Any]) -> None:
    print(title)
    for name, label in labels.items():
        value = figures[name]
        form = ",d" if isinstance(value, int) else ",.2f"
        print(f"  {label:<50}{'not measured' if value is None else format(value, form):>13}")
