"""Detecting a file's encoding, and converting its bytes to blocks of complete UTF-8 lines that end in LF."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from densemine.errors import InputError

Value = TypeVar("Value")

BLOCK_BYTES = 2 * 1024 * 1024
MAX_LINE_BYTES = 16 * 1024 * 1024
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_ALPHABETS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258")
_EAST_ASIAN = ("cp932", "gbk", "cp949", "cp950")
_LINE_BEYOND_ASCII = re.compile(rb"(?<![^\r\n])[^\r\n\x80-\xff]*+[\x80-\xff][^\r\n]*")
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xf4][\x80-\xbf]")

GIVEN = "as given"
MARKED = "it starts with a byte-order mark"
SEEN = "its first bytes are valid in it"
ASSUMED = "its first bytes are plain ASCII"
GUESSED = "a guess, since it is not UTF-8"


class Encoding(NamedTuple):
    name: str
    why: str
    example: str = ""  # a decoded word, shown so that the user can check a guess

    @property
    def is_splittable(self) -> bool:
        """Whether decoding can start after any line-end byte, so that Spark may split the file."""
        return not re.match("utf-16|utf-32|utf-7|iso2022|hz", self.name) and "\n".encode(self.name) == b"\n"

    @property
    def title(self) -> str:
        return re.sub(r"^cp(125\d|874)", r"windows-\1", self.name)


class NotAscii(InputError):
    """Raised when a file that began as ASCII continues in a code page. It must be read again in `encoding`."""

    def __init__(self, encoding: Encoding) -> None:
        super().__init__(encoding)
        self.encoding = encoding


def detect_encoding(name: str, sample: bytes, given: str | None) -> Encoding:
    """Return the encoding of the file `name` from `sample`, its first bytes.

    A byte-order mark takes precedence, then the encoding `given` by the user, then what the bytes suggest.
    """
    marked = next((encoding for mark, encoding in _MARKS.items() if sample.startswith(mark)), None)
    if marked:
        return Encoding(marked, MARKED)
    zeros_first, zeros_second = sample[0:4096:2].count(0), sample[1:4096:2].count(0)
    order = "be" if zeros_first > zeros_second else "le"
    if given:
        return Encoding(f"{given}-{order}" if given in ("utf-16", "utf-32") else given, GIVEN)
    if abs(zeros_first - zeros_second) > len(sample[:4096]) / 8 + 1:
        return Encoding(f"utf-16-{order}", SEEN)
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", sample[:4096])) > len(sample[:4096]) / 16 + 1:
        raise InputError(f"{name} is not text, nor in a format that can be read. Convert it to Parquet or CSV.")
    if sample.isascii():
        return Encoding("utf-8", ASSUMED)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError as error:
        return _code_page(name, sample, error)
    return Encoding("utf-8", SEEN)


def _code_page(name: str, sample: bytes, error: UnicodeDecodeError) -> Encoding:
    """Guess the code page of `sample`, which is not valid UTF-8, from its non-ASCII lines.

    If most of those characters are valid UTF-8, the file has a stray byte instead, and `error` is reported.
    """
    lines = _LINE_BEYOND_ASCII.findall(sample)[:2000]
    text = b"".join(lines).decode(errors="replace")
    strays = text.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", text)) - strays < strays and (guess := _likeliest(lines)):
        example = re.search(r"[^\s,;]{0,20}[^\x00-\x7f][^\s,;]{0,20}", lines[0].decode(guess, "ignore"))
        return Encoding(guess, GUESSED, example[0] if example else "")
    raise _undecodable(name, "utf-8", error)


def _likeliest(lines: list[bytes]) -> str | None:
    """Return the Windows code page that fits the non-ASCII words in `lines` best, or None if none fits."""
    from charset_normalizer import from_bytes

    words = b" ".join(word for line in lines for word in re.split(rb'[\s,;"]', line) if not word.isascii())[:65536]
    words = words.rpartition(b" ")[0] if len(words) == 65536 else words
    # In Latin script, accented letters are mixed with ASCII ones. In other scripts, entire words are non-ASCII.
    beyond, plain = len(re.findall(rb"[\x80-\xff]", words)), len(re.findall(rb"[A-Za-z]", words))
    is_latin = beyond <= 2 * plain or not re.search(rb"[\x80-\xff]{3}", words)
    if is_latin and _reads_as_western(words):
        return "cp1252"
    pages = ["cp1252", "cp1250", "cp1254", "cp1257", *_EAST_ASIAN] if is_latin else [*_ALPHABETS, *_EAST_ASIAN]
    if not is_latin and any(len(run) % 2 for run in re.findall(rb"[\x80-\xff]+", words)):
        pages.append("cp874")  # Thai fits almost any pairs of bytes
    matches = from_bytes(words, cp_isolation=pages, threshold=1.0, preemptive_behaviour=False)
    return codecs.lookup(best.encoding).name if (best := matches.best()) else None


def _reads_as_western(words: bytes) -> bool:
    """Tell whether `words` are plausible in Windows-1252.

    That code page is by far the most common, and charset-normalizer is unreliable on a few accents, so it is tried
    first.
    """
    text = words.decode("cp1252", "replace")
    odd = re.findall(r"\ufffd|[^\W\d_][¹³¼¾¿£¥¯±]\w|[a-z][¹¿ŸŒ]|[ðþý]|[ƒ†‡ˆ‰]|[^\x00-\x7f]{4}", text)
    return "\ufffd" not in text and 20 * len(odd) <= text.count(" ")


def is_plainly_utf8(sample: bytes) -> bool:
    """Tell whether `sample` has non-ASCII text and all of it is valid UTF-8, which almost never happens by chance."""
    lines = _LINE_BEYOND_ASCII.findall(sample[: sample.rfind(b"\n") + 1 or None])
    return bool(lines) and all(map(_is_utf8, lines))


def _is_utf8(line: bytes) -> bool:
    try:
        line.decode()
    except UnicodeDecodeError:
        return False
    return True


def decode(
    name: str, raw: Iterable[bytes], encoding: Encoding, *, at_start: bool = True, to_the_end: bool = True
) -> Iterator[bytes]:
    """Convert the `raw` bytes of the file `name` to blocks of complete UTF-8 lines, each ended by LF.

    If the bytes are `at_start` of the file, a byte-order mark is dropped. If `to_the_end` is False, they may stop in
    the middle of a line, and that last line is left out.
    """
    pending = b""
    for text in _as_text(name, raw, encoding, to_the_end):
        if at_start and text:
            text, at_start = text.removeprefix("\ufeff"), False
        try:
            pending += text.encode()
        except UnicodeEncodeError:
            raise InputError(f"{name} is not valid {encoding.title}. Name its encoding with --encoding.") from None
        end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1  # a last CR may be half of a CRLF
        block, pending = pending[:end], pending[end:]
        if len(pending) > MAX_LINE_BYTES:
            raise InputError(f"{name} has a line longer than the limit of 16 MiB. Write it with one row per line.")
        if block:
            yield _with_lf(block)
    if to_the_end and pending:
        yield _with_lf(pending + b"\n")


def _with_lf(block: bytes) -> bytes:
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def _as_text(name: str, raw: Iterable[bytes], encoding: Encoding, to_the_end: bool) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding.name)()
    was_ascii = encoding.why == ASSUMED
    try:
        for block in raw:
            if encoding.why == GUESSED:
                _refuse_utf8(name, block, encoding)
            yield decoder.decode(block)
            was_ascii = was_ascii and block.isascii()
        # Hadoop drops a last LF, which in big-endian text is the end of a longer character.
        if to_the_end and not (encoding.name.endswith("-be") and not decoder.getstate()[0].strip(b"\0")):
            yield decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        if was_ascii:
            raise NotAscii(_code_page(name, error.object, error)) from None
        raise _undecodable(name, encoding.title, error) from None
    except UnicodeError:
        raise InputError(f"{name} is not valid {encoding.title}. Name its encoding with --encoding.") from None


def _refuse_utf8(name: str, block: bytes, encoding: Encoding) -> None:
    """Raise `InputError` if `block`, from a file in a guessed code page, has more UTF-8 lines than chance explains.

    A code page decodes almost any bytes, so those lines would silently become wrong labels.
    """
    if not _UTF8_CHARACTER.search(block):
        return
    lines = _LINE_BEYOND_ASCII.findall(block)
    valid = list(filter(_is_utf8, lines))
    if len(valid) > (max(3, len(lines) // 2) if encoding.name in _EAST_ASIAN else len(lines) // 1000):
        raise InputError(
            f"{name} mixes encodings: {valid[0].decode()[:80]!r} is UTF-8, and other lines are not. "
            "Save it in one encoding, or name one for all of it with --encoding."
        )


def _undecodable(name: str, encoding: str, error: UnicodeDecodeError) -> InputError:
    before = re.split(rb"[\r\n]", error.object[max(0, error.start - 40) : error.start])[-1]
    after = re.split(rb"[\r\n]", error.object[error.start : error.start + 20])[0]
    return InputError(
        f"{name} has a byte that is not valid {encoding} (0x{error.object[error.start]:02X}), in {before + after!r}. "
        "Fix that text, or name the file's encoding with --encoding."
    )


def in_blocks(data: bytes) -> Iterator[bytes]:
    return (data[start : start + BLOCK_BYTES] for start in range(0, len(data), BLOCK_BYTES))


def with_second_guess(read: Callable[[Encoding], Value], encoding: Encoding) -> tuple[Value, Encoding]:
    """Call `read(encoding)`, and again with a code page if the file turns out to need one.

    Return its result and the encoding that worked.
    """
    try:
        return read(encoding), encoding
    except NotAscii as found:
        return read(found.encoding), found.encoding


def decode_file(name: str, data: bytes, given: str | None) -> tuple[list[bytes], Encoding]:
    """Decode all the `data` of the file `name`. Return its blocks of lines, and the encoding that was used."""
    encoding = detect_encoding(name, data[:BLOCK_BYTES], given)
    return with_second_guess(lambda encoding: list(decode(name, in_blocks(data), encoding)), encoding)


def decode_text(name: str, data: bytes, given: str | None) -> tuple[str, Encoding]:
    """Decode all the `data` of the file `name`, whose lines may be of any length. Also return the encoding."""

    def whole(encoding: Encoding) -> str:
        text = "".join(_as_text(name, in_blocks(data), encoding, to_the_end=True)).removeprefix("\ufeff")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    text, encoding = with_second_guess(whole, detect_encoding(name, data[:BLOCK_BYTES], given))
    if not text.isascii() and re.search("[\ud800-\udfff]", text):
        raise InputError(f"{name} is not valid {encoding.title}. Name its encoding with --encoding.")
    return text, encoding
