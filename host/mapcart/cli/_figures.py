"""What `train` and `evaluate` both print."""

import sys
from collections.abc import Iterable
from typing import Any

from mapcart.training.cohort import Skipped


def print_notes(skipped: Iterable[Skipped], warnings: Iterable[str]) -> None:
    for each in skipped:
        print(f"skipped {each.record}: {each.reason}", file=sys.stderr)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def print_figures(figures: dict[str, Any]) -> None:
    for key, form in (("AUC", ".3f"), ("sensitivity", ".1%"), ("specificity", ".1%")):
        value, interval = figures[key.lower()], figures[f"{key.lower()}_ci"]
        text = "needs both classes" if value is None else format(value, form)
        if interval:
            text += f"  (95% CI {interval[0]:{form}} to {interval[1]:{form}})"
        print(f"  {key:<13}{text}")
    for finding, sensitivity in figures["sensitivity_by_finding"].items():
        print(f"  {finding:<13}{sensitivity:.1%} called abnormal")
    counts = figures["confusion"]
    print(f"\n  {'':<18}{'called abnormal':>17}{'called normal':>15}")
    print(f"  labelled abnormal {counts['true_positive']:>17}{counts['false_negative']:>15}")
    print(f"  labelled normal   {counts['false_positive']:>17}{counts['true_negative']:>15}")
