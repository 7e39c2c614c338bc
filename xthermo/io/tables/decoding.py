"""From the bytes of a text file to its text."""

import codecs
import re
import warnings

from xthermo.errors import ThermoError, ThermoWarning, brief

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# They agree on digits and separators, so a wrong choice can garble a remark and never a number.
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "mac_roman", "cp850")
_DEGREES = re.compile("[°º] ?[CKF]|℃")
_SAMPLE = 2**16  # bytes


def _marked(content: bytes) -> str | None:
    """Return the Unicode encoding that a byte-order mark gives away, or the zero bytes between letters."""
    if encoding := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return encoding
    head = content[:_SAMPLE]
    pattern = "".join("0" if head[k::4].count(0) > len(head) / 8 else "x" for k in range(4))
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(pattern)


def _in_a_code_page(content: bytes) -> str:
    """Decode with the first code page that finds a sign of degrees, or else with the Western one."""
    likely = [page for page in _CODE_PAGES if _DEGREES.search(content[:_SAMPLE].decode(page, "replace"))]
    for page in (*likely, "cp1252", "latin-1"):
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        break
    if "\0" not in text:
        message = f"the table is not Unicode, and was read as {page}. If its text looks wrong, give --encoding."
        warnings.warn(message, ThermoWarning, stacklevel=2)
    return text


def decode(content: bytes, encoding: str | None) -> str:
    """Return the text of a file, without a byte-order mark or the padding that some programs leave at its end."""
    chosen = encoding or _marked(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError:
        raise ThermoError(f"--encoding {brief(encoding)} is unknown. Give one such as utf-8 or cp1252.") from None
    except UnicodeError as problem:
        if chosen:
            line = content.count(b"\n", 0, getattr(problem, "start", 0)) + 1
            raise ThermoError(f"line {line} is not valid {chosen}. Give the right --encoding.") from None
        text = _in_a_code_page(content)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise ThermoError("it is not text, an Excel workbook (.xlsx) or NetCDF. Save it as one of those.")
    return text
