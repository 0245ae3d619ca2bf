"""Reading users' files as bytes and as text."""

import codecs
import re
from pathlib import Path

from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.limits import enforce

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path) -> bytes:
    """The file's content, or an InputError that says why not."""
    with located(source=str(path)):
        try:
            if path.is_dir():
                raise InputError("this is a folder; give a file")
            enforce("file_bytes", path.stat().st_size, "bytes")
            return path.read_bytes()
        except FileNotFoundError:
            raise InputError("no such file; check the name and the folder") from None
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})") from None


def read_text(path: Path) -> str:
    """The file's text; see `decode`."""
    with located(source=str(path)):
        return decode(read_bytes(path))[0]


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Text with plain line ends and no code fence round it, and the name of its encoding.

    Unless it is given, the encoding is the one that a byte-order mark names, or UTF-8, or else
    Windows-1251 or Windows-1252, whichever makes words of the bytes.
    """
    encoding = encoding or _evident(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {shown(encoding)}; give one such as cp1251") from None
    except ValueError:
        if encoding:
            raise InputError(f"this is not {encoding} text; save it as UTF-8") from None
        text, encoding = _legacy(content)
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```") and text.rstrip().endswith("\n```"):
        text = text[text.index("\n") :].rstrip().removesuffix("```")
    return text, (encoding or "utf-8").removesuffix("-sig")


def inert(text: str) -> str:
    """The text as a cell that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def _evident(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # Digits and separators leave every second byte of UTF-16 zero.
    even, odd = content[0:4000:2].count(0), content[1:4000:2].count(0)
    if abs(even - odd) > len(content[:4000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * strays:
        # UTF-8 but for a few letters pasted in from elsewhere.
        mended = _STRAY.sub(lambda it: bytes([ord(it[0]) & 255]).decode("cp1252", "replace"), text)
        return mended, "utf-8"
    # Cyrillic words are made of high bytes alone; accented letters stand among plain ones.
    words = re.findall(rb"[A-Za-z\xc0-\xff]+", content[:200_000])
    accented = sum(min(word) < 128 < max(word) for word in words)
    encoding = (
        "windows-1251" if sum(min(word) > 128 for word in words) > accented else "windows-1252"
    )
    return content.decode(encoding, "replace"), encoding
