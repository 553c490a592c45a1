"""Turn a text file's bytes into characters."""

import codecs
import re
from collections.abc import Sequence

from rsstats._core.errors import DataError
from rsstats.files._form import option
from rsstats.files._text import name_key

_BYTE_ORDER_MARKS = (  # UTF-32 comes first, since its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "cp932", "cp949", "cp950", "mac-roman", "cp850", "cp866"),
)
# Decoding UTF-8 with "surrogateescape" leaves each invalid byte b as the character U+DC00 + b.
_STRAY_AS_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[^\x00-\x7fÀ-ÖØ-öø-ÿœŒšŠžŽ€°–’\xa0]")


def decode(
    data: bytes, file: str, encoding: str | None, names: Sequence[str]
) -> tuple[str, str | None]:
    """Return the text, and the code page if it had to be assumed.

    Digits are the same in every code page, so an assumption matters only to a caller that
    uses text. Column `names` outside ASCII pick out the code page in which they appear.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if marked is None and encoding is None:
        marked = _unmarked_utf16(data[:4096])
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    known = marked or encoding
    try:
        return data.decode(known or "utf-8"), None
    except UnicodeError as error:
        if known:
            raise DataError(
                f"{file} is not valid {known} (at byte {getattr(error, 'start', 0):,}); it is "
                f"damaged, or needs another encoding, such as {option('encoding', 'cp1252')}"
            ) from None
    words = (word for name in names for word in re.split("[(),+]", name))  # also within forms
    foreign = [name_key(word) for word in words if not word.isascii()]
    for page in _CODE_PAGES if foreign else ():
        head = name_key(data[:65536].decode(page, "replace"))
        if all(name in head for name in foreign):
            return data.decode(page, "replace"), page
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_AS_WESTERN), "cp1252"


def is_plausible(text: str, code_page: str) -> bool:
    """Whether text decoded in an assumed code page looks like writing, not like garble."""
    return not _NOT_WESTERN.search(text) if code_page == "cp1252" else "\ufffd" not in text


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
