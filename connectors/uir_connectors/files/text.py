"""From a path to text: compression, encoding and line ends are settled here and nowhere else."""

import codecs
import io
import os
import re
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import BinaryIO, cast

import numpy as np

from uir_connectors.batch import InputError, quoted
from uir_connectors.mapping import FieldMapping
from uir_connectors.values.plain_text import for_terminal

BLOCK_CHARACTERS = 1 << 20
LINES_IN_A_CELL = 100
_SAMPLE_CHARACTERS = 1 << 16

_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\x00": "lzma"}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a damaged spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a compressed Excel workbook; unpack it",
    b"PAR1": "a compressed Parquet file; unpack it",
    b"SQLite format": "a compressed SQLite database; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or pipe it in from `zstd -dc`",
}
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ("cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "cp936", "cp949", "cp950")
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[^\x00-\x7f\udc80-\udcff]")
# What other alphabets turn into when they are read as Western European: bytes that it lacks, runs of accented
# letters, and signs within a word.
_NOT_WESTERN = re.compile(
    "[\udc80-\udcff]|[\xa1-\xff\u0152-\u0192]{4}|(?<![^\\W\\d])[\xc0-\xff]{3}"
    "|[\u0192\u02c6\u02dc\u2020\u2021\xa4\xa6\xa8\xac\xaf\xb8]"
    "|[\xa3\xa5\xa7\xa9\xb1\xb3\xb6\xb9\xbc-\xbe\u2030\u2039\u203a][a-z\xdf-\xff]|[a-z][\xb9\xbf]"
)


@contextmanager
def on_disk(path: str) -> Iterator[tuple[str, str]]:
    """The path of a file that can be read any number of times, and the input's name for messages."""
    name = "standard input" if path == "-" else for_terminal(str(path))
    with ExitStack() as stack:
        try:
            if path == "-":
                path = _spool(sys.stdin.buffer, stack)
            elif not stat.S_ISREG(os.stat(path).st_mode):
                path = _spool(stack.enter_context(open(path, "rb")), stack)
            open(path, "rb").close()
        except OSError as error:
            raise InputError(f"{name}: cannot be read: {(error.strerror or str(error)).lower()}") from None
        yield path, name


def _spool(stream: BinaryIO, stack: ExitStack) -> str:
    """A pipe is copied first, since its last row may be the one that tells day from month."""
    import shutil
    import tempfile

    path = os.path.join(stack.enter_context(tempfile.TemporaryDirectory(prefix="stream-uir-")), "input")
    with open(path, "wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path


class TextFile:
    """Can be read any number of times, also at once. Bytes that do not decode become lone surrogates."""

    def __init__(self, path: str, name: str, mapping: FieldMapping) -> None:
        self.name = name
        self.notes: list[str] = []
        # The times read so far that lie in the hour that repeats when clocks go back, with their second pass.
        self.repeated_times: dict[int, int] = {}
        self._path = path
        self._longest_line = mapping.max_record_bytes
        with open(path, "rb") as stream:
            magic = stream.read(8)
        magic = b"BZh9" + magic[4:] if magic.startswith(b"BZh") else magic
        self._compression = next((kind for mark, kind in _COMPRESSIONS.items() if magic.startswith(mark)), None)
        with self._open() as stream:
            head = stream.read(4096)
        self._declared = self._find_encoding(head, mapping.encoding)
        self._guessed: str | None = None
        self.sample = next(self.blocks(_SAMPLE_CHARACTERS), "")

    def place(self, line: int) -> str:
        return f"{self.name} line {line}"

    def original(self, text: str) -> bytes:
        try:
            return text.encode(self._declared or self._guessed or "utf-8", "surrogateescape")
        except UnicodeError:
            return text.encode("utf-8", "backslashreplace")

    def blocks(self, size: int | None = None) -> Iterator[str]:
        """The text, with every line end as a line feed."""
        with self._open() as stream:
            text = io.TextIOWrapper(stream, self._declared or "utf-8", "surrogateescape")
            line = 1
            while block := text.read(size or BLOCK_CHARACTERS):
                if not block.isascii():
                    # Files that were joined keep their byte-order marks.
                    block = self._recoded(block, line).replace("\ufeff", "")
                line += _count_lines(block)
                yield block

    def chunks(self, keep_quotes_whole: bool = False) -> Iterator[tuple[int, str]]:
        """Whole lines, each with its line feed, and the number of the first."""
        line, rest = 1, ""
        for block in self.blocks():
            text = rest + block
            cut = text.rfind("\n") + 1
            if keep_quotes_whole and '"' in text:
                cut = _before_open_quote(text, cut)
            chunk, rest = text[:cut], text[cut:]
            if chunk:
                yield line, chunk
                line += _count_lines(chunk)
            if len(rest) > max(self._longest_line, BLOCK_CHARACTERS):
                raise self.too_large(line)
        if rest := rest.rstrip("\x1a\0"):
            yield line, rest if rest.endswith("\n") else rest + "\n"

    def too_large(self, line: int) -> InputError:
        return InputError(
            f"{self.place(line)}: the record is over {self._longest_line:,} bytes; raise --max-record-bytes"
        )

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        module = import_module(self._compression or "io")
        try:
            with module.open(self._path, "rb") as stream:
                yield cast(BinaryIO, stream)
        except UnicodeError as error:
            raise InputError(f"{self.name}: is not valid {self._declared} ({error}); check --encoding") from None
        except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
            problem = "the compressed data is damaged or cut short" if self._compression else "cannot be read"
            raise InputError(f"{self.name}: {problem}: {error}") from None

    def _find_encoding(self, head: bytes, stated: str | None) -> str | None:
        for mark, kind in _NOT_TEXT.items():
            if head.startswith(mark):
                raise InputError(f"{self.name}: is {kind}")
        if marked := next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None):
            return marked
        if stated:
            return stated
        if head.count(0) <= len(head) // 20:
            return None
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) // 8 and min(even, odd) * 10 < max(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        raise InputError(f"{self.name}: is not a text file; if it is, name its encoding with --encoding")

    def _recoded(self, block: str, line: int) -> str:
        if self._declared:
            return block
        if self._guessed is None:
            # Text in a code page is hardly ever valid UTF-8, whereas damaged UTF-8 mostly is.
            is_utf8 = len(_DECODED.findall(block)) >= len(_UNDECODED.findall(block))
            self._guessed = "utf-8" if is_utf8 else "cp1252"
        if self._guessed == "utf-8":
            return block
        raw = block.encode("utf-8", "surrogateescape")
        block = raw.decode("cp1252", "surrogateescape")
        if odd := _NOT_WESTERN.search(block):
            raise InputError(
                f"{self.place(line + block.count(chr(10), 0, odd.start()))}: the text is neither UTF-8 nor Western "
                f"European; name its code page with --encoding{_readings(raw, odd.start())}"
            )
        if not self.notes and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", block)):
            self.notes.append(f"not UTF-8, so read as Windows-1252; if {quoted(word[0])} looks wrong, set --encoding")
        return block


def _count_lines(text: str) -> int:
    """It is several times quicker than `str.count` on a long text with short lines."""
    return int(np.count_nonzero(np.frombuffer(text.encode("utf-8", "surrogatepass"), np.uint8) == ord("\n")))


def _readings(raw: bytes, position: int) -> str:
    """How the words at a position read in each Windows code page, so that the user can pick the right one."""
    before = re.split(rb"[\n\t,;\"]", raw[max(0, position - 40) : position])[-1]
    words = before + re.split(rb"[\n\t,;\"]", raw[position : position + 40])[0]
    readings = {page: words.decode(page, "replace") for page in _CODE_PAGES}
    fitting = [f"{page} gives {quoted(text[:16])}" for page, text in readings.items() if "\ufffd" not in text[:16]]
    return f" ({', '.join(fitting)})" if fitting else ""


def _before_open_quote(text: str, cut: int) -> int:
    """Moves a cut that falls within a quoted cell back to the start of that cell's row."""
    quotes, position = text.count('"', 0, cut), cut
    for _ in range(LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return position
        earlier = text.rfind("\n", 0, position - 1) + 1
        quotes -= text.count('"', earlier, position)
        position = earlier
    return cut
