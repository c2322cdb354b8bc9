"""Results as text for a terminal."""

from mapcart.analysis import Analysis
from mapcart.epoch import Epoch
from mapcart.screen import Screen

NOTICE = "An investigational screen, not a diagnosis. It needs a physician's reading."
_ROW = "{:>7}  {:>5}  {:>4}  {:>4}  {:>4}  {:>4}  {:<12}  {:<12}  {}"


def printable(text: str) -> str:
    """Users' text, with what a terminal would obey shown as escapes."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def describe(screen: Screen | None) -> str:
    if screen is None:
        return "not screened"
    score = "" if screen.score is None else f" ({screen.score:+.2f})"
    return screen.verdict + score + (f": {screen.reason}" if screen.reason else "")


def _row(epoch: Epoch, labels: dict[str, str]) -> str:
    levels = sorted(
        (st70, printable(labels.get(lead, lead)))
        for lead, levels in epoch.st_uv.items()
        if (st70 := levels["70"]) is not None
    )
    extremes = [f"{st70:+5d} {lead}" for st70, lead in levels[:1] + levels[-1:]] or ["    -"] * 2
    values = (epoch.heart_rate_bpm, epoch.pr_ms, epoch.qrs_ms, epoch.qt_ms)
    minutes, seconds = divmod(epoch.start_ms // 1000, 60)
    return _ROW.format(
        f"{minutes}:{seconds:02d}",
        len(epoch.beats),
        *("-" if value is None else value for value in values),
        *extremes,
        describe(epoch.screen),
    )


def print_analysis(analysis: Analysis) -> None:
    print(f"{printable(analysis.record)}: {describe(analysis.screen)}")
    print(
        _ROW.format("time", "beats", "rate", "PR", "QRS", "QT", "ST70 low", "ST70 high", "screen")
    )
    for epoch in analysis.epochs:
        print(_row(epoch, analysis.unplaced))
    print("Rates are per minute, intervals in ms, ST in uV. A score above 0 is abnormal.")
    print(NOTICE)
