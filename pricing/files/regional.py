"""The user's regional settings: the decimal mark, and the code page of programs that write no Unicode.

Windows and macOS are asked. Elsewhere the locale's name tells, whether or not that locale is installed. The process's
own locale is never changed.
"""

import ctypes
import locale
import os
import re
import sys

from pricing.case.spelling import DecimalMark

_COMMA_LANGUAGES = (
    "af az be bg bs ca cs da de el es et eu fi fo fr gl hr hu hy id is it ka kk ky lb lt lv mk nb nl nn no pl pt ro ru "
    "sk sl sq sr sv tr uk uz vi"
)
# Countries that differ from the rest of their language.
_POINT_PLACES = "de_CH de_LI it_CH es_CU es_DO es_GT es_HN es_MX es_NI es_PA es_PE es_PR es_SV es_US"
_COMMA_PLACES = (
    "ar_DZ ar_LY ar_MA ar_TN en_AT en_BE en_CZ en_DE en_DK en_ES en_FI en_FR en_HU en_IT en_NL en_NO en_PL en_PT en_RO "
    "en_SE en_SI en_SK en_ZA"
)
_LANGUAGES_BY_CODE_PAGE = {
    "cp1250": "bs cs hr hu pl ro sk sl sq",
    "cp1251": "be bg kk ky mk mn ru sr tt uk",
    "cp1253": "el",
    "cp1254": "az tr uz",
    "cp1255": "he",
    "cp1256": "ar fa ur",
    "cp1257": "et lt lv",
    "cp1258": "vi",
    "cp874": "th",
    "cp932": "ja",
    "cp936": "zh",
    "cp949": "ko",
    "cp950": "zh_HK zh_MO zh_TW",
}
WESTERN = "cp1252"
CODE_PAGES = (WESTERN, *_LANGUAGES_BY_CODE_PAGE)

_LOCALE_SDECIMAL = 0x0E
_CORE_FOUNDATION = "/System/Library/Frameworks/CoreFoundation.framework/CoreFoundation"
_CF_UTF8 = 0x08000100
# Room for a mark or a locale's name.
_BUFFER = 256


def decimal_mark() -> DecimalMark:
    """The mark that the user's spreadsheet expects."""
    if mark := _windows_mark() or _mac_setting("kCFLocaleDecimalSeparator"):
        return "comma" if mark == "," else "point"
    language, place = _language_and_place(_environment("LC_NUMERIC"))
    usual = language in _COMMA_LANGUAGES.split() and place not in _POINT_PLACES.split()
    return "comma" if usual or place in _COMMA_PLACES.split() else "point"


def own_code_page() -> str:
    """Windows' ANSI code page, or the one that Windows has for the user's language."""
    if sys.platform == "win32" and locale.getencoding() in CODE_PAGES:
        return locale.getencoding()
    language, place = _language_and_place(_mac_setting("kCFLocaleIdentifier") or _environment("LC_CTYPE", "LANGUAGE"))
    pages = {name: page for page, names in _LANGUAGES_BY_CODE_PAGE.items() for name in names.split()}
    return pages.get(place) or pages.get(language, WESTERN)


def _environment(category: str, *fallbacks: str) -> str:
    return next(filter(None, map(os.environ.get, ("LC_ALL", category, "LANG", *fallbacks))), "")


def _language_and_place(name: str) -> tuple[str, str]:
    """A locale's language and place: de and de_CH for de_CH.UTF-8. A script may stand between, as in zh-Hant_TW."""
    found = re.match(r"([a-z]{2,3})(?:[-_][A-Z][a-z]{3})?(?:[-_]([A-Z]{2}))?", name)
    return (found[1], f"{found[1]}_{found[2] or ''}") if found else ("", "")


def _windows_mark() -> str:
    mark = ctypes.create_unicode_buffer(_BUFFER)
    if sys.platform == "win32":
        # With no locale named, it is the user's, with any changes that they made to it.
        ctypes.windll.kernel32.GetLocaleInfoEx(None, _LOCALE_SDECIMAL, mark, _BUFFER)
    return mark.value


def _mac_setting(key: str) -> str:
    text, pointer = ctypes.create_string_buffer(_BUFFER), ctypes.c_void_p
    if sys.platform == "darwin":
        core = ctypes.CDLL(_CORE_FOUNDATION)
        core.CFLocaleCopyCurrent.restype = core.CFLocaleGetValue.restype = pointer
        current = pointer(core.CFLocaleCopyCurrent())
        if value := core.CFLocaleGetValue(current, pointer.in_dll(core, key)):
            core.CFStringGetCString(pointer(value), text, ctypes.c_long(_BUFFER), _CF_UTF8)
        core.CFRelease(current)
    return text.value.decode()
