"""Users' text made fit to print: which fonts hold it, how wide it is, and where it breaks."""

import os
import re
import unicodedata
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

MM_PER_POINT = 25.4 / 72
# It ships with matplotlib, and has the Latin, Greek, Cyrillic, Hebrew and Arabic scripts.
_FAMILY = "DejaVu Sans"
_JOINERS = "\u200c\u200d"


@cache
def _own(bold: bool) -> FT2Font:
    wanted = font_manager.FontProperties(family=[_FAMILY], weight="bold" if bold else "normal")
    return FT2Font(font_manager.findfont(wanted))


def _is_cff(font: FT2Font) -> bool:
    """Only TrueType outlines have version 1 of this table."""
    table = font.get_sfnt_table("maxp")
    return table is None or table["version"][0] != 1


@cache
def _installed() -> list[FT2Font]:
    """Asks the system, since matplotlib's own list misses fonts that were installed later."""
    found = []
    for path in sorted(font_manager.findSystemFonts()):
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        if font.scalable and not re.search("last ?resort|emoji", font.family_name, re.IGNORECASE):
            found.append(font)
    return sorted(
        found,
        key=lambda font: (
            font.style_name not in ("Regular", "Book"),
            _is_cff(font),
            "Sans" not in font.family_name,
        ),
    )


@cache
def _font_of(character: str, bold: bool) -> FT2Font | None:
    for font in (_own(bold), _own(False)):
        if font.get_char_index(ord(character)):
            return font
    other = next((font for font in _installed() if font.get_char_index(ord(character))), None)
    if other:
        font_manager.fontManager.addfont(os.fsdecode(other.fname))
    return other


def plain(text: str) -> str:
    """One line. A control code, or a character that no font has, is spelled out as [U+674E]."""
    return "".join(
        each
        if (each.isprintable() or each in _JOINERS) and _font_of(each, False)
        else f"[U+{ord(each):04X}]"
        for each in unicodedata.normalize("NFC", re.sub(r"\s", " ", text))
    )


def unprintable(text: str) -> bool:
    """Whether `text` has letters that no installed font can show."""
    return any(each.isprintable() and not _font_of(each, False) for each in text)


def can_be_bold(text: str) -> bool:
    return all(_font_of(each, True) is _own(True) for each in text)


def pdf_font_type(text: str) -> int:
    """42 embeds the fonts themselves, but matplotlib can do that only with TrueType."""
    fonts = filter(None, (_font_of(each, False) for each in set(text)))
    return 3 if any(map(_is_cff, fonts)) else 42


def families(text: str) -> list[str]:
    fonts = filter(None, (_font_of(each, False) for each in text))
    return list(dict.fromkeys([_FAMILY, *(font.family_name for font in fonts)]))


@cache
def _ems(character: str, bold: bool) -> float:
    font = _font_of(character, bold) or _own(bold)
    font.set_size(100, 72)
    return float(font.load_char(ord(character)).linearHoriAdvance) / 65536 / 100


def width_mm(text: str, size: float, bold: bool = False) -> float:
    return sum(_ems(each, bold) for each in text) * size * MM_PER_POINT


def _fitting(text: str, room_mm: float, size: float, bold: bool) -> int:
    """How many characters fit; never none."""
    for count, each in enumerate(text):
        room_mm -= width_mm(each, size, bold)
        if room_mm < 0:
            return max(count, 1)
    return len(text)


def shorten(text: str, room_mm: float, size: float, bold: bool = False) -> str:
    text = plain(text)
    if width_mm(text, size, bold) <= room_mm:
        return text
    return text[: _fitting(text, room_mm - width_mm("…", size, bold), size, bold)] + "…"


def wrap(text: str, room_mm: float, size: float, bold: bool = False) -> list[str]:
    """Keeps the text's own line ends. Breaks at a space, or within a word that is too long."""
    lines = []
    for rest in map(plain, text.splitlines() or [""]):
        while (count := _fitting(rest, room_mm, size, bold)) < len(rest):
            space = rest.rfind(" ", 1, count + 1)
            count = space if space > 0 else count
            lines.append(rest[:count])
            rest = rest[count:].lstrip()
        lines.append(rest)
    return lines
