"""Turns text in any usual encoding into UTF-8."""

import codecs
import re

from valuesets.caveats import Caveat, note
from valuesets.errors import UnreadableFileError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WESTERN_LETTERS = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüÿœß")
_WESTERN_SIGNS = set("£€°µ±×·–—\u2018’“”«»…§©®ºª¿¡\xa0½¼¾²³¹™¢¥÷‰•†\xb4")
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}
_OTHER_CODE_PAGES = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
)
_MOST_STRAY_CONTROLS = 8
_SHARE_OF_ZEROS_IN_UTF16 = 0.6
_UTF8_LETTERS_PER_STRAY_BYTE = 3
_SHARE_OF_WESTERN_WORDS = 0.9
_SAMPLE_BYTES = 100_000


def as_utf8(data: bytes) -> tuple[bytes, tuple[Caveat, ...]]:
    """The text in UTF-8, and a note if its encoding had to be inferred."""
    if wide := wide_encoding(data):
        try:
            data = data.decode(wide).encode()
        except UnicodeError:
            raise UnreadableFileError(
                "This file's text is damaged or cut short, so export it again."
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    head = data[:4096]
    controls = _CONTROL.findall(head)
    is_in_a_label = len(set(controls)) <= 2 and len(controls) < len(head) / 10  # It repeats on every row.
    if b"\0" in data or (len(controls) > _MOST_STRAY_CONTROLS and not is_in_a_label):
        raise UnreadableFileError(
            "This file holds bytes that are not text, so it is damaged or is not a table: "
            "save it again as CSV or Excel."
        )
    return _recoded(data)


def decode_each(texts: list[bytes]) -> tuple[list[str], tuple[Caveat, ...]]:
    """Decode texts that share an encoding which nothing names."""
    data, notes = _recoded(b"\n\0".join(texts))
    return data.decode().split("\n\0") if texts else [], notes


def _recoded(data: bytes) -> tuple[bytes, tuple[Caveat, ...]]:
    """Text of one byte to a letter, or of UTF-8, as UTF-8, with a note if it was changed."""
    if data.isascii() or _decodes(data, "utf-8"):
        return data, ()
    if mended := _mostly_utf8(data):
        mixed = "A few letters are not UTF-8 like the rest, and were read as windows-1252."
        return mended, (note("encoding", mixed),)
    encoding = _legacy_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        encoding, text = "windows-1252", _western(data)
    inferred = f"The text is not UTF-8 and was read as {encoding}. If names look wrong, save it as CSV UTF-8."
    return text.encode(), (note("encoding", inferred),)


def wide_encoding(data: bytes) -> str | None:
    """The name of the UTF-16 or UTF-32 that the text is in, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2], data[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > _SHARE_OF_ZEROS_IN_UTF16 * len(zeros) and 0 not in letters:
            return encoding
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _mostly_utf8(data: bytes) -> bytes | None:
    """Mend UTF-8 in which an older program has edited a few cells. None if the text is not that."""
    text = data.decode(errors="surrogateescape")
    valid = len(data.decode(errors="ignore"))
    utf8_letters, stray_bytes = valid - len(text.encode("ascii", "ignore")), len(text) - valid
    if utf8_letters < _UTF8_LETTERS_PER_STRAY_BYTE * stray_bytes:
        return None
    stray = re.compile("[\udc80-\udcff]")
    return stray.sub(lambda byte: _western(bytes([ord(byte[0]) & 0xFF])), text).encode()


def _western(data: bytes) -> str:
    """Decode windows-1252 as Windows does.

    The five bytes with no letter stay apart, so two ids or arms cannot become one.
    """
    return data.decode("latin-1").translate(_WINDOWS_1252)


def _legacy_encoding(data: bytes) -> str:
    """Infer the code page of text that is not Unicode.

    A table has too few words for statistics alone, so the Western code pages get first refusal.
    """
    first_foreign = re.search(rb"[\x80-\xff]", data)
    start = max(data.rfind(b"\n", 0, first_foreign.start() if first_foreign else len(data)), 0)
    sample = data[start : start + _SAMPLE_BYTES]
    words = list(
        dict.fromkeys(word for word in re.split(rb"[^A-Za-z\x80-\xff]+", sample) if not word.isascii())
    )
    western = ("windows-1252", "macintosh", "cp850")
    fit = {name: sum(_is_western(word.decode(name, "replace")) for word in words) for name in western}
    best = max(western, key=fit.__getitem__)
    if fit[best] >= _SHARE_OF_WESTERN_WORDS * len(words):
        return best
    from charset_normalizer import from_bytes

    whole = data[start : data.find(b"\n", start + len(sample)) + 1 or len(data)]
    lines = b"\n".join(line for line in whole.splitlines() if not line.isascii())
    found = from_bytes(lines.replace(b"\0", b""), cp_isolation=["cp1252", *_OTHER_CODE_PAGES]).best()
    return found.encoding if found else western[0]


def _is_western(word: str) -> bool:
    """Whether a word looks like one of a Western European language."""
    if re.search(r"[^\x00-\x7f\xa0]{5}", word):  # As two-byte letters look when read a byte at a time.
        return False
    foreign = [letter for letter in word if not letter.isascii() and letter not in _WESTERN_SIGNS]
    if not foreign:
        return not re.search(r"[A-Za-z][^A-Za-z’\xb4\xa0–—][A-Za-z]", word)
    mostly_plain = len(foreign) <= max(2, len(word) / 2)
    usual_case = word.isupper() or word[1:] == word[1:].lower()
    return mostly_plain and usual_case and all(letter.lower() in _WESTERN_LETTERS for letter in foreign)
