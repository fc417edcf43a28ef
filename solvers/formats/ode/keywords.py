"""The word that a line begins with, and the refusal of all that we do not simulate."""

import re
from typing import NamedTuple

from solvers.core.checks import InputError, quoted
from solvers.formats.ode.lines import Line

# XPPAUT knows a keyword by its first letters.
_KEYWORDS = {
    "au": "aux",
    "b": "bdry",
    "d": "done",
    "ex": "export",
    "g": "global",
    "i": "init",
    "ma": "markov",
    "n": "number",
    "o": "options",
    "on": "only",
    "p": "par",
    "se": "set",
    "so": "solve",
    "sp": "special",
    "ta": "table",
    "v": "volterra",
    "w": "wiener",
}
_REFUSED_KEYWORDS = {
    "markov": "random switching",
    "volterra": "integral equations",
    "solve": "algebraic equations",
    "export": "external code",
    "options": "files of options",
}
_REFUSED_FORMS = [
    (re.compile(pattern, re.I), what)
    for pattern, what in {
        r"\b(delay|del_shft) *\(": "delay equations",
        r"\b(poisson) *\(": "random counts",
        r"\b(int) *[\[{]": "integral equations",
        r"\b(ishift) *\(": "addresses of variables",
        r"\b(hom_bcs) *\(": "boundary-value problems",
        r"^ *(0 *=)": "algebraic equations",
        r"^ *([\w[\].]+ *\( *t *\+ *1 *\)) *=": "difference equations",
    }.items()
]
_REFUSED_OPTIONS = [
    (re.compile(pattern, re.I), what)
    for pattern, what in {
        r"\b(meth\w{0,9} *= *d\w*)": "difference equations",
        r"\b(fold) *=": "variables that wrap round",
        r"\b(dll_\w{1,9}) *=": "external code",
        r"\b((?:dt|total) *= *-)": "time that runs backwards",
    }.items()
]
_ANY_WORD = re.compile(r"\s*+([^ =/'(]++)(?: ++(?!=)|$)")
_PLAIN_WORD = re.compile(r" *+([a-z]++) ++(?=[^ ='(/])", re.I | re.A)


class Keyword(NamedTuple):
    name: str = ""  # "unknown" for a word that XPPAUT skips, and empty if the line is a formula
    end: int = 0
    is_meant: bool = True  # False for the first word of some prose, which XPPAUT takes for one


def keyword_of(line: Line, is_exact: bool) -> Keyword:
    pattern = _ANY_WORD if is_exact else _PLAIN_WORD
    match = pattern.match(line.text)
    if not match:
        return Keyword()
    word = match[1].lower()
    if word == "a" and not is_exact:
        return Keyword("aux", match.end())
    name = _keyword_name(word)
    is_meant = name != "unknown" and (name.startswith(word[:3]) or word in ("bndry", "auc"))
    if is_exact or is_meant:
        return Keyword(name, match.end(), is_meant)
    return Keyword()


def _keyword_name(word: str) -> str:
    """Return the keyword that XPPAUT takes a word for, or "unknown"."""
    if word.startswith("gr"):  # `group`, which is not `global`
        return "unknown"
    if word.startswith("sp") and word[5:6] != "a":  # XPPAUT also looks at the a of `special`
        return "unknown"
    return _KEYWORDS.get(word[:2]) or _KEYWORDS.get(word[0], "unknown")


def unsupported(line: Line, position: int, name: str, what: str) -> InputError:
    return line.refusal(
        position,
        f"{quoted(name)} is not supported: Spikestep solves ordinary differential equations, "
        f"without {what}. Remove it, or write that part as an ODE.",
    )


def refuse_unsupported(line: Line, is_exact: bool) -> None:
    keyword = keyword_of(line, is_exact)
    code = line.text.partition("#")[0]
    indent = len(line.text) - len(line.text.lstrip())
    if keyword.name in _REFUSED_KEYWORDS and keyword.is_meant:
        raise unsupported(line, indent, keyword.name, _REFUSED_KEYWORDS[keyword.name])
    if keyword.name in _REFUSED_KEYWORDS and keyword.name != "options":
        raise line.error(indent, f"XPPAUT takes this word for {keyword.name}. Make it a comment.")
    if code.lstrip().startswith("@"):
        _refuse_patterns(line, code, _REFUSED_OPTIONS)
    elif keyword.name in ("", "aux", "global", "table"):  # the lines that hold formulas
        _refuse_patterns(line, code, _REFUSED_FORMS)


def _refuse_patterns(line: Line, code: str, patterns: list[tuple[re.Pattern[str], str]]) -> None:
    for pattern, what in patterns:
        if match := pattern.search(code):
            raise unsupported(line, match.start(1), match[1], what)
