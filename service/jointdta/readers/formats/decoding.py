"""Turns a file's bytes into text.

A code page leaves no mark in a file. The counts come out the same in all of them, and only names differ,
so the one whose words look most like writing is taken, with a warning that shows the outcome.
"""

import codecs
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

from jointdta.domain.text import listed
from jointdta.readers.log import ReadingLog
from jointdta.readers.text import quote, tidy

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7", "undefined"}
_MIXED = "UTF-8 mixed with cp1252"
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
_FIELD_END = re.compile(rb'[,;\t\r\n"<>]')
_WORD = re.compile(r"[^\x00-@\[-`{-\x7f]+")  # ASCII letters, and all that is not ASCII
_BETWEEN_WORDS = dict.fromkeys(map(ord, "\u00a0–—’，。、（）：\u3000"), " ")
_AROUND_WORDS = "‘“”«»…·°±µ®™€£§×≤≥№"
_KOREAN_SURNAMES = set("김이박최정강조윤장임한오서신권황안송전홍유류고문양손배백허남심노하곽성차주우구민")
_SAMPLE_FIELDS = 200


def decode(content: bytes, encoding: str, log: ReadingLog) -> str:
    """A byte-order mark decides; then the `encoding` that the user gave; then the bytes themselves."""
    for mark, marked in _MARKS:
        if content.startswith(mark):
            content = content.removeprefix(mark)
            if marked != "utf-8":
                return _decode_as(content, marked, log)
            encoding = ""
            break
    if encoding := encoding or _unmarked_utf16(content):
        return _decode_as(content, encoding, log)
    start = content[:4096]
    if sum(byte < 9 or 13 < byte < 27 for byte in start) > max(2, len(start) / 25):  # Control characters.
        log.refuse("it is not text, a workbook or a known kind of data file. Save it as CSV or .xlsx.")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return _guess(content, log)


def _unmarked_utf16(content: bytes) -> str:
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _decode_as(content: bytes, encoding: str, log: ReadingLog) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        before = content[: error.start].decode("latin-1").replace("\0", "")
        line = len((before + ".").splitlines())
        log.refuse(f"the text is not valid {tidy(encoding)}.", f"line {line}", "encoding")
    except (LookupError, ValueError):
        cause = f"{quote(tidy(encoding))} is not a known encoding. Try utf-8, cp1252, cp1251 or gbk."
        log.refuse(cause, field="encoding")


def _read(content: bytes, encoding: str) -> str:
    if encoding != _MIXED:
        return content.decode(encoding)
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return content.decode("utf-8", "surrogateescape").translate(strays)


def _latin(word: str) -> bool:
    accented = [index for index, letter in enumerate(word) if not letter.isascii()]
    return (
        word.isalpha()
        and len(accented) <= (len(word) + 1) / 2
        and all(_script(word[index]) == "LATIN" for index in accented)
        and (word.isupper() or not any(index and word[index].isupper() for index in accented))
    )


def _script(letter: str) -> str:
    return unicodedata.name(letter, "").partition(" ")[0]


def _alphabet(script: str, vowels: str) -> Callable[[str], bool]:
    def fits(word: str) -> bool:
        is_cased = word.isalpha() and (word.isupper() or word[1:] == word[1:].lower())
        has_vowel = len(word) <= 3 or any(letter in vowels for letter in word.lower())
        return is_cased and has_vowel and all(_script(letter) == script for letter in word)

    return fits


def _common_characters(encoding: str, first: int, last: int) -> Callable[[str], bool]:
    """The East Asian code pages keep their everyday characters together, between two lead bytes."""

    def fits(word: str) -> bool:
        codes = [letter.encode(encoding, "replace") for letter in word if not letter.isascii()]
        return all(len(code) == 2 and first <= code[0] <= last for code in codes)

    return fits


# In order of preference, where several fit equally.
_CODE_PAGES: dict[str, Callable[[str], bool]] = {
    **dict.fromkeys(["cp1252", "cp1250", "cp1254", "mac_roman"], _latin),
    "cp1251": _alphabet("CYRILLIC", "аеёиоуыэюяіїєъ"),
    "cp1253": _alphabet("GREEK", "αεηιουωάέήίόύώ"),
    "cp932": _common_characters("cp932", 0x82, 0x98),
    "gbk": _common_characters("gb2312", 0xB0, 0xF7),
    "cp949": _common_characters("euc_kr", 0xB0, 0xC8),
    "cp950": _common_characters("big5", 0xA4, 0xC6),
}


def _foreign_fields(content: bytes) -> list[bytes]:
    """The first few distinct fields that are not ASCII."""
    first = _NOT_ASCII.search(content)
    start = max(0, first.start() - 100) if first else 0
    pieces = _FIELD_END.split(content[start : start + 500_000])
    whole = pieces[:-1] if len(content) > start + 500_000 else pieces
    return list(dict.fromkeys(each for each in whole if not each.isascii() and len(each) < 2_000))[
        :_SAMPLE_FIELDS
    ]


def _plausibility(text: str, fits: Callable[[str], bool]) -> float:
    words = [word.strip(_AROUND_WORDS) for word in _WORD.findall(text.translate(_BETWEEN_WORDS))]
    words = [word for word in words if not word.isascii()]
    return sum(map(fits, words)) / len(words) if words else 1.0


def _partly_utf8(fields: list[bytes]) -> bool:
    """Whether a UTF-8 file was edited in a code page. By chance, only a few short fields are valid UTF-8."""
    valid = []
    for field in fields:
        with suppress(UnicodeDecodeError):
            valid.append(field.decode("utf-8"))
    if len(valid) > len(fields) / 2 or any(_plausibility(text, _latin) == 1 for text in valid):
        return True
    sample = b" ".join(fields)
    mixed = _read(sample, _MIXED)
    return len(mixed) < len(sample) and _plausibility(mixed, _latin) == 1


def _looks_korean(text: str) -> bool:
    """Hangul shares its codes with half of common Chinese, a text in which would soon stray outside them."""
    words = [word for word in _WORD.findall(text) if not word.isascii()]
    spaced = re.search(r"[^\x00-\x7f] [^\x00-\x7f]", text)  # Chinese has no spaces.
    return bool(spaced) or all(word[0] in _KOREAN_SURNAMES for word in words) or len(set("".join(words))) > 5


def _likeliest_first(fields: list[bytes]) -> list[str]:
    if _partly_utf8(fields):
        return [_MIXED]
    sample = b",".join(fields)
    scores: dict[str, float] = {}
    for name, fits in _CODE_PAGES.items():
        with suppress(UnicodeDecodeError):
            scores[name] = _plausibility(sample.decode(name), fits)
    if scores.get("cp949") == 1 and _looks_korean(sample.decode("cp949")):
        scores["gbk"] = 0
    if not re.search(rb"[\x80-\xff]{3}", sample):  # One Chinese character can pass for two letters.
        scores["cp1251"] = scores["cp1253"] = 0
    return sorted(scores, key=lambda name: -scores[name])


def _guess(content: bytes, log: ReadingLog) -> str:
    fields = _foreign_fields(content)
    for name in _likeliest_first(fields):  # Ends at mac_roman at the latest, which reads any byte.
        with suppress(UnicodeDecodeError):
            text = _read(content, name)
            break
    examples = listed(quote(tidy(_read(field, name))) for field in fields[:3])
    log.warn(
        "encoding_guessed",
        f"The file is not UTF-8 and was read as {name}{f', which gives {examples}' if examples else ''}. "
        "If names look wrong, give the encoding (--encoding) or save the file as UTF-8.",
    )
    return text
