"""A claim's statement as HTML, with its formulas drawn as SVG. Users' text never comes here."""

import functools
import re
import warnings

from markupsafe import Markup, escape

_MARKED = re.compile(r"(?<!\\)\$(.+?)(?<!\\)\$([,.;:)]*)|`([^`]+)`", re.DOTALL)
_EM = 100
_SCALE = 1.14  # the formulas' font is small for its size, beside the text's


def paragraph(text: str) -> Markup:
    """Formulas lie between dollar signs and code between backticks. A lone formula is displayed."""
    whole = _MARKED.match(text := text.strip())
    if whole and whole[1] and whole.end() == len(text):
        return Markup('<p class="display">{}</p>').format(_displayed(whole[1] + whole[2]))
    pieces, done = [], 0
    for found in _MARKED.finditer(text):
        pieces.append(_plain(text[done : found.start()]))
        if found[3]:
            pieces.append(Markup("<code>{}</code>").format(found[3]))
        else:  # a line must not break between a formula and its comma
            pieces.append(
                Markup('<span class="tied">{}{}</span>').format(_inline(found[1]), found[2])
            )
        done = found.end()
    return Markup("<p>{}{}</p>").format(Markup().join(pieces), _plain(text[done:]))


def _plain(text: str) -> Markup:
    return escape(text.replace(r"\$", "$"))


def _displayed(tex: str) -> Markup:
    """Equations that are set apart can wrap, on a narrow screen."""
    parts = re.split(r"\\q?quad\b", tex.replace(r"\frac", r"\dfrac"))
    drawn = [_outlines(part.strip()) for part in parts if part.strip()]
    return Markup().join(drawn) if all(drawn) else _inline(tex)


def _inline(tex: str) -> Markup:
    if drawn := _outlines(tex):
        return drawn
    warnings.warn(f"the formula {tex!r} could not be drawn, and is shown as TeX", stacklevel=2)
    return Markup("<code>{}</code>").format(tex)


@functools.lru_cache(maxsize=1024)
def _outlines(tex: str) -> Markup:
    """The outlines of a formula, sitting on the text's baseline; empty if it is not valid."""
    import matplotlib.style
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

    with matplotlib.style.context("default"):
        font = FontProperties(family="STIXGeneral", math_fontfamily="stix")
        try:
            outline = TextPath((0, 0), f"${' '.join(tex.split())}$", size=_EM, prop=font)
        except ValueError:
            return Markup()
    letters = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
    steps, xs, ys = [], [0], [0]
    for points, code in outline.iter_segments(simplify=False):
        if code == Path.CLOSEPOLY:
            steps.append("Z")
            continue
        x, y = [round(v) for v in points[::2]], [-round(v) for v in points[1::2]]
        steps.append(letters[code] + " ".join(f"{a} {b}" for a, b in zip(x, y, strict=True)))
        xs += x
        ys += y
    left, top, depth = min(xs), min(ys), max(ys)
    width, height = max(xs) - left + 3, max(depth - top, 1)
    return Markup(
        '<svg class="math" role="img" aria-label="{}" viewBox="{} {} {} {}" '
        'style="width:{:.2f}em;vertical-align:-{:.2f}em"><path d="{}"/></svg>'
    ).format(
        tex, left, top, width, height, width * _SCALE / _EM, depth * _SCALE / _EM, "".join(steps)
    )
