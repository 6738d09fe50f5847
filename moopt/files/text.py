"""Decoding a text file, whatever program saved it."""

import bz2
import codecs
import contextlib
import contextvars
import gzip
import io
import lzma
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from moopt.core.errors import InputError, located, quoted, warn
from moopt.core.options import option

MOST_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1251, 932, 1250, *range(1252, 1258))]
_CODE_PAGES += ["gbk", "cp949", "cp950"]
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip, b"\xfd7zXZ\0": lzma, b"BZh91AY&SY": bz2}
_FOREIGN = {
    b"mimetypeapplication/vnd.oasis": "an OpenDocument file; save it as .xlsx or .csv",
    b"\xd0\xcf\x11\xe0": "an old or protected Excel file; save it as .xlsx or .csv",
    b"MAT-file": "a binary MATLAB file; in MATPOWER, savecase('NAME.m', loadcase('NAME.mat')) "
    "saves a case as text, and writetable saves a table as .csv",
    b"Index/Document.iwa": "a Numbers file; export it as .xlsx or .csv",
}


@dataclass(frozen=True)
class Dialect:
    """What settles a file whose content leaves its meaning open."""

    decimal: Literal["point", "comma"] | None = option(
        None, "The decimal mark, for tables in which numbers such as 1,234 leave it open."
    )
    encoding: str | None = option(None, "The code page of files that are not Unicode: cp1250, ...")


_dialect: contextvars.ContextVar[Dialect | None] = contextvars.ContextVar("dialect", default=None)


@contextlib.contextmanager
def reading(dialect: Dialect) -> Iterator[None]:
    """Apply a dialect to every file read inside, so that no reader has to pass it along."""
    token = _dialect.set(dialect)
    try:
        yield
    finally:
        _dialect.reset(token)


def current_dialect() -> Dialect:
    return _dialect.get() or Dialect()


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: expected a file, found a folder")
        size = path.stat().st_size
        with path.open("rb") as file:
            # Asking for the limit allocates it, so that waits until a pipe, say, proves longer.
            data = b"" if size > MOST_BYTES else file.read(size + 1)
            if len(data) > size:
                data += file.read(MOST_BYTES - size)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if max(size, len(data)) > MOST_BYTES:
        raise InputError(f"{path}: larger than the limit of {MOST_BYTES // 10**6} MB")
    packer = next((packer for mark, packer in _PACKERS.items() if data.startswith(mark)), None)
    return _unpacked(packer, data, path) if packer else data


def _unpacked(packer: Any, data: bytes, path: Path) -> bytes:
    try:
        data = packer.open(io.BytesIO(data)).read(MOST_BYTES + 1)
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked: {error}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path}: unpacks to more than {MOST_BYTES // 10**6} MB")
    return data


def refuse_foreign(data: bytes, path: Path) -> None:
    """Say how to save a file whose kind we know, and do not read."""
    advice = [text for mark, text in _FOREIGN.items() if mark in data[:80] and b"\0" in data[:200]]
    by_name = {".ods": b"mimetypeapplication/vnd.oasis", ".mat": b"MAT-file"}
    if (mark := by_name.get(path.suffix.lower())) and b"\0" in data[:200]:
        advice.append(_FOREIGN[mark])
    if advice:
        raise InputError(f"{path}: {advice[0]}")


def read_text(path: Path) -> str:
    """The file's text, with plain newlines and composed accents."""
    return decode(read_bytes(path), path)


def read_lines(path: Path) -> list[tuple[int, str]]:
    """The lines that are not blank, stripped, each with its number."""
    lines = enumerate(read_text(path).split("\n"), start=1)
    return [(number, text) for number, line in lines if (text := line.strip())]


def decode(data: bytes, path: Path) -> str:
    refuse_foreign(data, path)
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: not valid {encoding} at byte {error.start}") from None
        text = "" if b"\0" in data else _decode_code_page(data, path, error.start)
    if "\0" in text or (data and not text and not encoding):
        raise InputError(f"{path}: expected text, found binary data")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return normalised(text.rstrip("\x1a"))


def normalised(text: str) -> str:
    """Without the invisible differences that would make two equal names unequal."""
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u00a0", " "))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows itself by the zero byte beside each digit or Latin letter.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(min(len(data), 2000) / 6, 8 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(data: bytes, path: Path, first_fault: int) -> str:
    stated = current_dialect().encoding
    lenient = data.decode(errors="replace")
    faults = lenient.count("\ufffd")
    if not stated and len(lenient) - len(lenient.encode("ascii", "ignore")) > 3 * faults:
        cause = "the file is UTF-8, but a byte here is not; retype that character"
        raise located(path, data.count(b"\n", 0, first_fault) + 1, cause)
    encoding = stated or _guess_code_page(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"setting encoding: unknown encoding {quoted(encoding)}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"neither Unicode nor {encoding}; name its code page with the setting encoding"
        raise located(path, line, cause) from None
    if not stated:
        sample = next((word for word in text.replace(",", " ").split() if not word.isascii()), "")
        warn(
            f"{path} is not Unicode and was read as {encoding}, giving {quoted(sample)}; "
            "if that is wrong, name its code page with the setting encoding"
        )
    return text


def _guess_code_page(data: bytes) -> str:
    """Western European, unless its reading is implausible: a few accents cannot tell more."""
    with contextlib.suppress(UnicodeDecodeError):
        western = data.decode("cp1252")
        foreign = "".join(" " if character.isascii() else character for character in western)
        if all(len(run) <= 2 for run in foreign.split()) and not set("³¹¿œŸ¥") & set(foreign):
            return "cp1252"
    import charset_normalizer

    telling = b"\n".join(line for line in data.splitlines() if not line.isascii())
    matches = charset_normalizer.from_bytes(telling[:100_000], cp_isolation=_CODE_PAGES)
    # A few words often fit several pages, so the choice among the plausible goes by how common.
    plausible = {
        page for match in matches if match.chaos < 0.02 for page in match.could_be_from_charset
    }
    best = matches.best()
    if best and (best.coherence > 0.5 or not plausible):
        return best.encoding
    return next((page for page in _CODE_PAGES if page in plausible), "cp1252")
