"""A user's text file as keys of the matrix, and its split into what a language model counts and what is typed."""

import functools
import hashlib
import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from coadapt._support.arrays import Array
from coadapt._support.errors import CoadaptError
from coadapt._support.text import encoding_of

KEYS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ.,?!'-:;_<"
"""The matrix for real text. Its last two keys are the space and delete."""
SPACE, DELETE = 34, 35
MOST_BYTES = 16 << 20
FEWEST = 200
"""Characters in a corpus."""
REPEAT = 30
"""A stretch this long that stands twice in a text was copied, where a shorter one may be ordinary language."""

_STAND_INS = str.maketrans(
    {"\u2018": "'", "\u2019": "'", "\u2010": "-", "\u2013": "-", "\u2014": "-", "\xad": "", "\ufeff": ""}
    | {"Æ": "AE", "Œ": "OE", "Ø": "O", "Ł": "L", "Đ": "D", "Ð": "D", "Þ": "TH"}
)
_CODES = bytes.maketrans(KEYS.replace("_", " ").encode(), bytes(range(len(KEYS))))
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
"""Bytes that are not UTF-8 are read one by one, since a file may have been edited in both encodings."""
_OFF_THE_MATRIX = re.compile(r"[^A-Z.,?!'\-:;]+")


def plain(text: str) -> str:
    """In capitals, without accents, and with straight apostrophes and hyphens."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).upper().translate(_STAND_INS))


def to_keys(text: str) -> Array:
    """The keys that type `text`. A run of blanks, or of anything that the matrix lacks, is one space."""
    return np.frombuffer(_OFF_THE_MATRIX.sub(" ", plain(text)).strip().encode().translate(_CODES), np.uint8)


def lacking(text: str) -> list[str]:
    """The characters of `text` that have no key."""
    return [character for character in text if _OFF_THE_MATRIX.search("".join(plain(character).split()))]


class Corpus:
    """The keys of a text. Two are equal if they type the same, wherever their files lie."""

    def __init__(self, text: str, name: str = "The corpus") -> None:
        self.name, self.keys = name, to_keys(text)
        self._digest = hashlib.sha256(self.keys.tobytes()).hexdigest()
        if len(re.findall("[A-Za-z]", text)) < sum(map(str.isalpha, text)) / 2:
            raise CoadaptError(f"{name} is mostly in letters that the matrix lacks. Give a text in the Latin alphabet.")
        if len(self.keys) < FEWEST:
            raise CoadaptError(
                f"{name} has {len(self.keys)} characters that the matrix can type: give a text of {FEWEST} or more."
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Corpus) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<corpus {self._digest[:8]}>"

    def split(self) -> tuple[list[Array], Array]:
        """The parts to count, and the middle fifth, which is held out. A book's ends are seldom its prose."""
        before, held, after = np.split(self.keys, [2 * len(self.keys) // 5, 3 * len(self.keys) // 5])
        return [before, after], held

    def without(self, text: Array) -> list[Array]:
        """The parts that are left when `text`, and any `REPEAT` characters of it, are cut out wherever they stand."""
        copied = _copied(self.keys, [text], min(REPEAT, len(text)))
        edges = np.flatnonzero(np.diff(copied, prepend=True, append=True))
        return [self.keys[start:stop] for start, stop in edges.reshape(-1, 2)]

    def starts(self, length: int) -> Array:
        """Where passages of `length` may begin in the held-out part: at a word, and clear of all that is copied."""
        counted, held = self.split()
        starts = np.flatnonzero(held[: max(len(held) - length, 0)] == SPACE) + 1
        if not len(starts):
            raise CoadaptError(
                f"The held-out fifth of {self.name} has no passage of {length} characters that begins with a word. "
                "Give a longer text, or fewer symbols."
            )
        copied = np.r_[0, _copied(held, counted, REPEAT).cumsum()]
        fresh: Array = starts[copied[starts + length] == copied[starts]]
        if not len(fresh):
            raise CoadaptError(
                f"{self.name} repeats itself, so the language model would know every passage. "
                "Give a text without copies, or set text to what should be typed."
            )
        return fresh


def _hashes(keys: Array, length: int) -> Array:
    """One number for each stretch of `length` keys."""
    hashes = np.zeros(max(len(keys) - length + 1, 0), np.uint64)
    for offset in range(length):
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes += keys[offset : offset + len(hashes)]
    return hashes


def _copied(keys: Array, sources: list[Array], length: int) -> Array:
    """Whether each key lies in a stretch of `length` that one of the `sources` holds too."""
    known, hashes = np.sort(np.concatenate([_hashes(source, length) for source in sources])), _hashes(keys, length)
    found = known.searchsorted(hashes, "right") > known.searchsorted(hashes)
    return np.convolve(found, np.ones(length, bool)) if len(found) else np.zeros(len(keys), bool)


def read_corpus(file: str | os.PathLike[str]) -> Corpus:
    """A plain text in UTF-8, UTF-16 or UTF-32, or else in the Western code page of Windows."""
    try:
        with Path(file).expanduser().open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CoadaptError(f"Cannot read the corpus {str(file)[:200]!r}: {reason}. Give a text file's path.") from error
    if len(content) > MOST_BYTES:
        raise CoadaptError(f"{file} is larger than the {MOST_BYTES >> 20} MiB that a corpus may have. Give a part.")
    return _decoded(content, os.fspath(file))


@functools.lru_cache(maxsize=2)
def _decoded(content: bytes, name: str) -> Corpus:
    encoding, start = encoding_of(content), content[:1000]
    if encoding == "utf-8-sig" and start.count(0) > len(start) / 3:  # unmarked UTF-16 that begins with a curly quote
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    text = content.decode(encoding, "surrogateescape" if encoding == "utf-8-sig" else "replace").translate(_WINDOWS)
    text = text.rstrip("\0")
    if "\0" in text or text.startswith(("{\\rtf", "%PDF")):
        raise CoadaptError(f"{name} is not plain text. Save it as a .txt file in UTF-8.")
    return Corpus(text, name)
