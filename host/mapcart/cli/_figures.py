"""What `train` and `evaluate` both print."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any

from mapcart.training.cohort import Skipped


def proportion(text: str) -> float:
    """An argument such as 0.05 or 5%."""
    try:
        value = float(text.strip().removesuffix("%").replace(",", "."))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    return value / 100 if "%" in text or value > 1 else value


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
    if (reading := figures.get("sensitivity_at_95")) is not None:
        print(f"  {'ROC curve':<13}{reading:.1%} sensitivity at 95% specificity")
    for finding, sensitivity in figures["sensitivity_by_finding"].items():
        print(f"  {finding:<13}{sensitivity:.1%} called abnormal")
    counts = figures["confusion"]
    print(f"\n  {'':<18}{'called abnormal':>17}{'called normal':>15}")
    print(f"  labelled abnormal {counts['true_positive']:>17}{counts['false_negative']:>15}")
    print(f"  labelled normal   {counts['false_positive']:>17}{counts['true_negative']:>15}")
