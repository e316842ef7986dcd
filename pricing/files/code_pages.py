"""Guessing the Windows code page of a text that is not Unicode. A guess changes names, and never numbers."""

import re
import unicodedata
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from pricing.files.regional import CODE_PAGES, WESTERN, own_code_page

# For each code page with two bytes a character: a standard that lists everyday characters first, and where they end.
_EVERYDAY = {
    "cp932": ("euc_jp", b"\xcf\xd3"),
    "cp936": ("gb2312", b"\xd7\xf9"),
    "cp949": ("euc_kr", b"\xc8\xfe"),
    "cp950": ("big5", b"\xc6\x7e"),
}
DOUBLE_BYTE = tuple(_EVERYDAY)
# The machine's own code page stands unless more than this share of its reading is odd, as names are at times.
ODD_SHARE_ALLOWED = 0.25
# So many words say enough, and keep a large file quick.
SAMPLE_WORDS = 500
# No language in Latin letters has more accented ones in a row than Polish, in żółć.
MOST_ACCENTS_IN_A_ROW = 4
_BESIDE_LETTERS = "\u00a0‘’‚“”„«»–—…·°®™²€¿¡"


def guess_note(path: Path, code_page: str) -> str:
    return f"{path.name} is not UTF-8, and was read as {code_page}."


def likely_code_pages(data: bytes) -> list[str]:
    """The code pages that can read the bytes, likeliest first: the machine's own, unless its reading is no language."""
    own, words, oddness = own_code_page(), _sample(data), {}
    for page in dict.fromkeys((own, *CODE_PAGES)):
        with suppress(UnicodeError):
            data.decode(page)
            oddness[page] = _odd_share(words.decode(page, "ignore"), page)
    if not oddness:
        return ["latin-1"]  # It reads any byte, and writes it back as it was.
    if oddness.get(own, 1) <= ODD_SHARE_ALLOWED:
        first = own
    else:
        best = [page for page, share in oddness.items() if share == min(oddness.values())]
        first = WESTERN if WESTERN in best else _by_letter_frequencies(words, best)
    return sorted(oddness, key=lambda page: (page != first, oddness[page]))


def _sample(data: bytes) -> bytes:
    """The first words that are not ASCII. No byte under @ is part of a two-byte character, so those part words."""
    found: dict[bytes, None] = {}
    for word in re.finditer(rb"[@-\xff]+", data):
        if not word[0].isascii():
            found[word[0][:SAMPLE_WORDS]] = None
            if len(found) == SAMPLE_WORDS:
                break
    return b" ".join(found)


def _odd_share(text: str, page: str) -> float:
    """The share of the non-ASCII characters that no writer would have put where they are."""
    odd = {index for index, each in enumerate(text) if not each.isascii() and _is_rare(each, page)}
    for index, (first, second) in enumerate(pairwise(text)):
        if not (first + second).isascii() and _clash(first, second):
            odd |= {place for place in (index, index + 1) if not text[place].isascii()}
    for run in re.finditer(rf"[\u00c0-\u024f]{{{MOST_ACCENTS_IN_A_ROW + 1},}}", text):
        odd.update(range(*run.span()))
    return len(odd) / max(sum(not each.isascii() for each in text), 1)


def _is_rare(character: str, page: str) -> bool:
    if page not in _EVERYDAY:
        return unicodedata.category(character) in ("Cc", "Co")
    if unicodedata.east_asian_width(character) == "H":
        # Half-width kana take one byte, so most bytes read as them. Only in Japan are they likely.
        return page != own_code_page()
    standard, last = _EVERYDAY[page]
    return not b"\xa1" < character.encode(standard, "ignore") <= last


def _clash(first: str, second: str) -> bool:
    """Whether two characters are unlikely neighbours: two alphabets, a capital within a word, or a sign in one."""
    if first.isalpha() and second.isalpha():
        return _script(first) != _script(second) or (first.islower() and second.isupper())
    signs = [each for each in (first, second) if not each.isalpha()]
    if " " in signs or any(each.isascii() or unicodedata.east_asian_width(each) in "WF" for each in signs):
        return False
    return any(each not in _BESIDE_LETTERS and not unicodedata.category(each).startswith("M") for each in signs)


def _script(letter: str) -> str:
    name = unicodedata.name(letter, "").partition(" ")[0]
    if letter in "ªºµ":
        return "LATIN"
    return "CJK" if name.startswith(("HIRAGANA", "KATAKANA", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH")) else name


def _by_letter_frequencies(words: bytes, pages: list[str]) -> str:
    from charset_normalizer import from_bytes

    # The accented words alone say too little to choose between Latin alphabets.
    if len(pages) == 1 or pages[0] == "cp1250":
        return pages[0]
    found = from_bytes(words, cp_isolation=pages).best()
    name = found.encoding.replace("gbk", "cp936") if found else ""
    return name if name in pages else pages[0]
