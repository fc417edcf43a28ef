"""What a language must be able to say. The rest of the package is the same for all."""

import math
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

Lines = list[str]

WIDTH = 92  # of a line, before it is indented
_SHORTEST_LINE = 30
_BREAK = re.compile(r" (?=[-+] )|(?<=,) |(?<=\))(?=[*/][^*])")
# What a program defines besides its helpers, or has in scope beside a model's names.
_OURS = re.compile(
    r"A|B|F|J|SIZE|START|SCALE|COLUMNS|dt|duration|t|at|main|take_step|state|trial|work|held|past"
    r"|stimulus(_mean|_amplitude|_start|_stop|_period|_width)?|euler|backward_euler|trapezoid"
    r"|linearise|(GROUP|evaluate|rational|TABLE|lookup|reset)_\d+"
    r"|advance|restart|conditions|jump|crossing|fire|EVENTS|DIRECTION|IS_LEVEL|LEVEL|WAS|DUE"
    r"|INTERPOLATES|MOST_IN_A_STEP|TOGETHER|OVERSHOOT|LATE"
)


def indented(lines: Sequence[str]) -> Lines:
    return [line and f"    {line}" for line in lines]


def wrapped(text: str, width: int = WIDTH) -> Lines:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def wrapped_formula(text: str) -> Lines:
    """Broken before a sign or after a comma, and within as few brackets as possible."""
    lines, at = [], 0  # a table may be too long to copy for each line
    while len(text) - at > WIDTH:
        places = [found.start() for found in _BREAK.finditer(text, at + _SHORTEST_LINE, at + WIDTH)]
        if not places and (later := _BREAK.search(text, at + _SHORTEST_LINE)):
            places = [later.start()]
        if not places:
            break
        _, place = max((text.count(")", at, p) - text.count("(", at, p), p) for p in places)
        lines.append(text[at:place])
        at = place + (text[place] == " ")
    return [*lines, text[at:]]


def words_in(code: str) -> set[str]:
    """Outside comments and strings, and without attributes."""
    bare = re.sub(r'""".*?"""|"[^"\n]*"|(#|//)[^\n]*', "", code, flags=re.S)
    return set(re.findall(r"(?<![.\w])[A-Za-z_]\w*", bare))


class Language(ABC):
    title: ClassVar[str]
    suffix: ClassVar[str]  # of a file
    usage: ClassVar[Sequence[str]]  # the commands that run a program
    remark: ClassVar[str]  # begins a comment
    end: ClassVar[str]  # of a statement
    either: ClassVar[str]
    infinity: ClassVar[str]
    gap: ClassVar[str]  # between functions
    library: ClassVar[Mapping[str, str]]  # a function of ours: what it is called there
    helpers: ClassVar[Mapping[str, str]]  # by name; each may use those before it
    main: ClassVar[str]
    resetting: ClassVar[
        str
    ]  # `take_step` for a model with events, after `engine/stepping/resets.py`

    def is_reserved(self, name: str) -> bool:
        is_function = name in self.helpers or name in self.library.values()
        return is_function or bool(_OURS.fullmatch(name)) or self.owns(name)

    def number(self, value: float) -> str:
        """Never an integer, which would divide and be raised to powers by other rules."""
        value = float(value)
        return "-" * (value < 0) + self.infinity if math.isinf(value) else repr(value)

    def comment(self, text: str) -> Lines:
        return [f"{self.remark} {line}" for line in wrapped(text)]

    def noted(self, lines: Lines, note: str) -> Lines:
        if not note:
            return lines
        first = f"{lines[0]}  {self.remark} {note}"
        return [first, *lines[1:]] if len(first) <= WIDTH else [*self.comment(note), *lines]

    def statement(self, text: str) -> Lines:
        return [text + self.end]

    def helpers_for(self, code: str) -> list[str]:
        """Only those that are used, to keep the program short and the compiler quiet."""
        words, found = words_in(code), list[str]()
        for name, text in reversed(list(self.helpers.items())):
            if name in words:
                found.insert(0, text.strip())
                words |= words_in(text)
        return found

    @abstractmethod
    def owns(self, name: str) -> bool:
        """Whether the language or its library has a use for this name."""

    @abstractmethod
    def opening(self, about: Lines, code: str) -> str:
        """The comment at the top, and the imports that this code needs."""

    @abstractmethod
    def real(self, text: str) -> str:
        """A comparison or a plain number, as a number that follows IEEE's rules."""

    @abstractmethod
    def raised(self, base: str, exponent: int) -> tuple[str, bool]:
        """The power of an operand, and whether it is written as a product."""

    @abstractmethod
    def constant(self, name: str, value: str) -> Lines: ...

    @abstractmethod
    def index(self, name: str) -> str:
        """A number that is whole, as a place in a table."""

    @abstractmethod
    def size(self, count: int, name: str = "SIZE") -> Lines: ...

    @abstractmethod
    def table(self, name: str, kind: str, entries: Sequence[str]) -> Lines:
        """A constant list of "numbers", "indices" or "texts"."""

    @abstractmethod
    def start(self, entries: Sequence[tuple[str, str]]) -> Lines:
        """START, from each variable's value and a note on it."""

    @abstractmethod
    def started(self, name: str) -> Lines:
        """An array that begins as a copy of START."""

    @abstractmethod
    def zeros(self, name: str, dimensions: int = 1, size: str = "SIZE") -> Lines: ...

    @abstractmethod
    def let(self, name: str, value: str) -> Lines:
        """A new local number."""

    @abstractmethod
    def assign(self, target: str, value: str) -> Lines: ...

    @abstractmethod
    def when(self, condition: str, body: Lines) -> Lines: ...

    @abstractmethod
    def for_range(self, first: int, stop: int, body: Lines) -> Lines:
        """A loop over i."""

    @abstractmethod
    def for_listed(self, table: str, count: int, body: Lines) -> Lines:
        """A loop over the i in a table."""

    @abstractmethod
    def function(
        self, name: str, arguments: Sequence[str], about: str, body: Lines, result: str = ""
    ) -> str:
        """The argument `at` is a state, `k` is a step's number, and any other is a number."""
