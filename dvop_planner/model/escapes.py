"""Make users' text safe to print on one line."""

import unicodedata

LONGEST = 60
# These characters change the direction of text, break its line, or are not valid in it.
_DISRUPTIVE = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\u2028\u2029\ufffe\uffff")


def printable(text: str) -> str:
    """Return the text on one line, with escapes in place of the characters that would steer a terminal."""
    if text.isprintable():
        return text
    return "".join(_escaped_if_unsafe(character) for character in text)


def _escaped_if_unsafe(character: str) -> str:
    is_control_or_surrogate = unicodedata.category(character) in ("Cc", "Cs")
    if is_control_or_surrogate or character in _DISRUPTIVE:
        return ascii(character).strip("'")
    return character


def shortened(text: str, longest: int = LONGEST) -> str:
    return printable(text if len(text) <= longest else text[: longest - 3] + "...")
