"""Reading users' files as bytes and as text."""

import codecs
from pathlib import Path

from fleetmc.sim.errors import InputError, located
from fleetmc.sim.limits import enforce

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    """The file's text, in the encoding that its byte-order mark names or else UTF-8."""
    content = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        raise InputError("is not UTF-8 text; save it as UTF-8", source=str(path)) from None
