"""Fonts for the letters that the figures' own lacks, such as those of a Chinese name."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FAMILY = "DejaVu Sans"


@contextmanager
def drawing_every_letter(figure: Figure) -> Iterator[None]:
    """Give the figure's text installed fonts that have its letters.

    Where no font has a letter, an SVG keeps its text as text, for the reader's browser to draw.
    """
    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        if axis.have_units():
            axis.get_majorticklabels()  # Categories get their text only when it is asked for.
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    own = font_manager.get_font(font_manager.findfont(FAMILY))
    letters = {ord(each) for text in texts for each in text.get_text() if each.isprintable()}
    families, left = _families_with(frozenset(x for x in letters if not own.get_char_index(x)))
    if families or left:
        for text in figure.findobj(Text):
            text.set_fontfamily([FAMILY, *families, "sans-serif"])
    with warnings.catch_warnings(), mpl.rc_context({"svg.fonttype": "none"} if left else {}):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@cache
def _families_with(letters: frozenset[int]) -> tuple[tuple[str, ...], frozenset[int]]:
    """Font families that between them have the letters, and the letters that none has."""
    families = []
    for font in _installed() if letters else ():
        with suppress(OSError, RuntimeError):
            face = FT2Font(font.fname)
            if drawn := {letter for letter in letters if face.get_char_index(letter)}:
                families.append(font.name)
                letters -= drawn
        if not letters:
            break
    return tuple(families), letters


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Upright fonts, regular ones first, with any installed since matplotlib made its list."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # The font of last resort has a box for every letter.
    upright = [f for f in manager.ttflist if f.style == "normal" and "Last" not in f.name]
    return sorted(upright, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name, f.fname))
