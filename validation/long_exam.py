"""A 166-minute exam of 26 leads through the virtual cart, the link and the archive."""

import argparse
import dataclasses
import tempfile
import time
from pathlib import Path

import numpy as np

from mapcart import pipeline, synthetic
from mapcart.archive import Archive
from mapcart.emulators import virtual
from mapcart.link import records
from mapcart.link.cart import Cart
from mapcart.numbers import DecisionNumbers
from mapcart.recordings import acquire
from mapcart.syncing import sync


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=166)
    minutes = parser.parse_args().minutes
    minute = acquire(synthetic.subject(60, 1))
    signal = dataclasses.replace(minute, counts=np.tile(minute.counts, (minutes, 1)))
    with (
        tempfile.TemporaryDirectory() as folder,
        Archive(Path(folder, "archive")) as archive,
        Cart.open(f"virtual:{folder}/cart") as cart,
    ):
        assert cart.emulator
        cart.emulator.connect(signal, simulated=True)
        began = time.monotonic()
        ended = cart.wait(cart.start_exam("long", minutes * 60))
        examined = time.monotonic()
        (synced,) = sync(cart, archive)
        print(f"{cart.status().runtime}, heap limit {virtual.HEAP}, a simulated subject")
        print(f"exam: {ended.ending}, {ended.recorded_s:g} s recorded in {examined - began:.1f} s")
        print(f"sync: {synced.new_bytes:,} bytes in {time.monotonic() - examined:.1f} s")
        made = pipeline.run(signal, DecisionNumbers.default().data)
        stored = records.payloads(archive.log(ended.id))
        same = [ours == theirs for ours, (_, theirs) in zip(stored, made, strict=True)]
        print(f"records equal to the host's: {sum(same)} of {len(same)}")


if __name__ == "__main__":
    main()
