"""Finding installed fonts for the characters that the usual one lacks."""

import contextlib
import functools

from matplotlib import font_manager, ft2font

USUAL = "DejaVu Sans"


@functools.lru_cache(maxsize=64)
def fonts_for(characters: frozenset[str]) -> tuple[list[str], str]:
    """Font families that have the characters, and the characters that no font has."""
    families, missing = [], set(characters)
    # matplotlib's own list of fonts is made once, and misses those installed since.
    for path in sorted(font_manager.findSystemFonts(), key=lambda p: ("Regular" not in p, p)):
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
            font = ft2font.FT2Font(path)
            if font.scalable and (has := {c for c in missing if font.get_char_index(ord(c))}):
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= has
        if not missing:
            break
    return families, "".join(sorted(missing))
