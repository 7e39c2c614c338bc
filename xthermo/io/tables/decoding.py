"""From the bytes of a text file to its text."""

import codecs
import contextlib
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
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_SAMPLE = 2**16  # bytes


def _marked(content: bytes) -> str | None:
    """Return the Unicode encoding that a byte-order mark gives away, or the zero bytes between letters."""
    if encoding := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return encoding
    head = content[:_SAMPLE]
    pattern = "".join("0" if head[k::4].count(0) > len(head) / 8 else "x" for k in range(4))
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(pattern)


def _in_a_code_page(content: bytes) -> tuple[str, str]:
    """Return the text in the first code page that finds a sign of degrees, or else the Western one, and its name."""
    text = content.decode("utf-8", "surrogateescape")
    stray = len(_STRAY_BYTE.findall(text, 0, _SAMPLE))
    if 2 * stray <= len(re.findall(r"[^\x00-\x7f]", text[:_SAMPLE])) > 0:
        mended = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        return mended, "UTF-8 mixed with cp1252"
    likely = [page for page in _CODE_PAGES if _DEGREES.search(content[:_SAMPLE].decode(page, "replace"))]
    for page in (*likely, "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            return content.decode(page), page
    return content.decode("latin-1"), "latin-1"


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
        text, page = _in_a_code_page(content)
        message = f"the table is not valid UTF-8, and was read as {page}. If its text looks wrong, give --encoding."
        warnings.warn(message, ThermoWarning, stacklevel=2)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if (unpadded := text.rstrip("\0")).endswith(("\n", "\r")):
        text = unpadded
    if 20 * len(_CONTROL.findall(text, 0, _SAMPLE)) > min(len(text), _SAMPLE):
        raise ThermoError("it is not text, an Excel workbook (.xlsx) or NetCDF. Save it as one of those.")
    return text.replace("\0", "\ufffd")  # not removed, which could join the halves of two numbers
