"""Beat detection on whole labelled records, with no learning period and nothing left out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mapcart import pipeline
from mapcart.epoch import Kind
from mapcart.recordings import acquire, read_record
from validation import data

WINDOW_S = 0.150
VENTRICULAR = ("V", "E")


@dataclass(frozen=True)
class Tally:
    found: int = 0
    missed: int = 0
    false: int = 0
    averaged: int = 0
    averaged_ventricular: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def sensitivity(self) -> float:
        return self.found / (self.found + self.missed)

    @property
    def predictivity(self) -> float:
        return self.found / (self.found + self.false)


def match(labelled: NDArray[np.float64], detected: NDArray[np.float64]) -> list[tuple[int, int]]:
    """Pairs each labelled beat with at most one detection within the window."""
    pairs = []
    i = j = 0
    while i < len(labelled) and j < len(detected):
        if abs(labelled[i] - detected[j]) <= WINDOW_S:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif labelled[i] < detected[j]:
            i += 1
        else:
            j += 1
    return pairs


def tally(record: Path) -> Tally:
    times, symbols = data.labelled_beats(record)
    beats = [b for epoch in pipeline.epochs(acquire(read_record(record))) for b in epoch.beats]
    pairs = match(times, np.array([beat.time_ms / 1000 for beat in beats]))
    averaged = [symbols[i] for i, j in pairs if Kind.AVERAGED in beats[j].kind]
    return Tally(
        found=len(pairs),
        missed=len(times) - len(pairs),
        false=len(beats) - len(pairs),
        averaged=len(averaged),
        averaged_ventricular=sum(symbol in VENTRICULAR for symbol in averaged),
    )


def wide_runs(record: Path) -> tuple[set[int], set[int]]:
    """The epochs in which three ventricular beats at 100 a minute end, and those flagged."""
    times, symbols = data.labelled_beats(record)
    ventricular = symbols == "V"
    ends = ventricular[2:] & ventricular[1:-1] & ventricular[:-2] & (times[2:] - times[:-2] <= 1.2)
    epochs = pipeline.epochs(acquire(read_record(record)))
    flagged = {number for number, epoch in enumerate(epochs) if epoch.rhythm.wide_run >= 3}
    return {int(time // 10) for time in times[2:][ends]}, flagged


def main() -> None:
    print("record     beats missed  false   Se %  +P %  in medians  of them ventricular")
    for database in ("mitdb", "nstdb", "stdb"):
        tallies = {record.name: tally(record) for record in data.records(database, ".atr")}
        for name, each in {**tallies, database: sum(tallies.values(), Tally())}.items():
            print(
                f"{name:9}{each.found + each.missed:7}{each.missed:7}{each.false:7}"
                f"{100 * each.sensitivity:7.2f}{100 * each.predictivity:7.2f}"
                f"{each.averaged:11}{each.averaged_ventricular:11}"
            )
    runs = [wide_runs(record) for record in data.records("mitdb", ".atr")]
    print(
        f"mitdb epochs with a ventricular run: {sum(len(true) for true, _ in runs)};"
        f" flagged: {sum(len(true & flagged) for true, flagged in runs)};"
        f" others flagged: {sum(len(flagged - true) for true, flagged in runs)}"
    )


if __name__ == "__main__":
    main()
