"""Opening users' text files, in whatever encoding they were saved."""

import codecs
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from radp_ros.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "is a zip archive or a spreadsheet: unpack it, or save it as plain text"),
    (b"\xd0\xcf\x11\xe0", "is an office document: save it as plain text"),
    (b"\x1f\x8b", "is compressed with gzip: unpack it first"),
    (b"\x28\xb5\x2f\xfd", "is compressed with zstd: unpack it first"),
    (b"#ROSBAG V", "is a ROS 1 bag: convert it with `rosbags-convert`"),
    (b"{\\rtf", "is rich text: save it as plain text"),
    (b"version https://git-lfs", "is a Git LFS pointer: run `git lfs pull`"),
)
# Each byte has a character of its own, so that `rereadings` can recover it.
_WINDOWS_1252 = "".join(
    bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256)
)
_OTHER_PAGES = ("utf-8", "cp850", "mac_roman", "gbk", "cp949", "cp932", "big5", "cp1251")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    # Every code page agrees on the numbers. A name that this misreads is reported as unknown.
    assert isinstance(error, UnicodeDecodeError)
    codes = error.object[error.start : error.end]
    return "".join(_WINDOWS_1252[code] for code in codes), error.end


codecs.register_error("radp_ros.legacy", _as_windows_1252)


def rereadings(text: str) -> list[str]:
    """Return what `text` says if it was read as Windows-1252 but saved in another code page."""
    if text.isascii() or not set(text) <= set(_WINDOWS_1252):
        return []
    codes = bytes(map(_WINDOWS_1252.index, text))
    return [codes.decode(page, "replace") for page in _OTHER_PAGES]


def _encoding(head: bytes) -> str | None:
    """Return the encoding of a file that starts with `head`, or None if it is not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    head = head[:512].rstrip(b"\0")  # A power cut can leave zeros at a file's end.
    if b"\0" not in head or sum(code < 9 or 13 < code < 32 for code in head) < len(head) / 50:
        return "utf-8-sig"  # A serial line leaves a stray zero now and then.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def size_text(size: float) -> str:
    """Return a number of bytes in the unit that suits it."""
    power = sum(size >= 1024**k for k in (1, 2, 3))
    return f"{size / 1024**power:.4g} {('bytes', 'KiB', 'MiB', 'GiB')[power]}"


def _too_large(path: str | Path, limit_bytes: int, what: str) -> InputError:
    return InputError(
        f"{path} is larger than {size_text(limit_bytes)}, the limit for a {what}. "
        "Check that it is the right file, or cut it down."
    )


@contextmanager
def open_text(path: str | Path, limit_bytes: int, what: str) -> Iterator[TextIO]:
    """Open `path` as text with "\\n" line ends. `what` is its role, such as "log"."""
    try:
        with open(path, "rb") as raw:
            if os.fstat(raw.fileno()).st_size > limit_bytes:
                raise _too_large(path, limit_bytes, what)
            head = raw.peek(512)
            for mark, problem in _NOT_TEXT:
                if head.startswith(mark):
                    raise InputError(f"The {what} {path} {problem}.")
            encoding = _encoding(head)
            if encoding is None:
                raise InputError(f"{path} is not a text file, so it cannot be a {what}.")
            errors = "radp_ros.legacy" if encoding == "utf-8-sig" else "replace"
            with io.TextIOWrapper(raw, encoding, errors) as stream:
                yield stream
    except FileNotFoundError:
        raise InputError(f"The {what} {path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name the {what} file itself.") from None
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {error.strerror or error}.") from None


def read_text(path: str | Path, limit_bytes: int, what: str) -> str:
    """Return a whole text file, or raise `InputError`."""
    with open_text(path, limit_bytes, what) as stream:
        text = stream.read(limit_bytes + 1)
    if len(text) > limit_bytes:  # A pipe has no size to check beforehand.
        raise _too_large(path, limit_bytes, what)
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def quoted(value: object, longest: int = 60) -> str:
    """Return a user's text for a message: on one line, short, and with no control characters."""
    text = str(value)
    if len(text) > longest:
        text = text[: longest - 1] + "…"
    return f"`{printable(text)}`"


def printable(text: str) -> str:
    """Return `text` with every character that could steer a terminal escaped."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def listed(values: Sequence[str], most: int = 24) -> str:
    """Return users' names, quoted, for a message."""
    more = f" and {len(values) - most} more" if len(values) > most else ""
    return ", ".join(quoted(value) for value in values[:most]) + more
