"""The word that a line begins with, and the refusal of all that we do not simulate."""

import re
from typing import NamedTuple

from solvers.core.checks import InputError, quoted
from solvers.formats.ode.lines import Line

# XPPAUT knows a keyword by its first letters.
_KEYWORDS = {
    **{"p": "par", "n": "number", "i": "init", "w": "wiener", "g": "global", "b": "bdry"},
    **{"v": "volterra", "d": "done", "o": "options", "on": "only", "au": "aux", "se": "set"},
    **{"so": "solve", "sp": "special", "ma": "markov", "ta": "table", "ex": "export"},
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
    is_meant: bool = True  # and is not the first word of some prose


def keyword_of(line: Line, is_exact: bool) -> Keyword:
    if not (match := (_ANY_WORD if is_exact else _PLAIN_WORD).match(line.text)):
        return Keyword()
    word = match[1].lower()
    name = _KEYWORDS.get(word[:2]) or _KEYWORDS.get(word[0], "unknown")
    if (name == "special" and word[5:6] != "a") or word.startswith("gr"):
        name = "unknown"
    is_meant = name != "unknown" and (name.startswith(word[:3]) or word in ("bndry", "auc"))
    if word == "a" and not is_exact:
        name, is_meant = "aux", True
    if is_exact or is_meant:
        return Keyword(name, match.end(), is_meant)
    return Keyword()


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
    is_option = code.lstrip().startswith("@")
    if is_option or keyword.name in ("", "aux", "global", "table"):
        for pattern, what in _REFUSED_OPTIONS if is_option else _REFUSED_FORMS:
            if match := pattern.search(code):
                raise unsupported(line, match.start(1), match[1], what)
