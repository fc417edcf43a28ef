"""What a language must be able to say. The rest of the package is the same for all."""

import math
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from solvers.functions.entry import Code

Lines = list[str]

WIDTH = 92  # characters of a line, which leaves room to indent it twice within 100
_MIN_LINE_LENGTH = 30  # breaking a formula sooner would leave a ragged stub
# Where a formula may break: before + or -, after a comma, or between a bracket and * or /.
_BREAK = re.compile(r" (?=[-+] )|(?<=,) |(?<=\))(?=[*/][^*])")
# What a program defines besides its helpers, or has in scope beside a model's names.
_OWN_NAMES = re.compile(
    r"A|B|F|J|SIZE|START|SCALE|COLUMNS|dt|duration|t|at|main|take_step|state|trial|work|held|past"
    r"|stimulus(_mean|_amplitude|_start|_stop|_period|_width)?|euler|backward_euler|trapezoid"
    r"|linearise|(GROUP|evaluate|rational|TABLE|lookup|reset)_\d+"
    r"|advance|restart|conditions|jump|crossing|fire|EVENTS|DIRECTION|IS_LEVEL|LEVEL|WAS|DUE"
    r"|INTERPOLATES|MAX_EVENTS_PER_STEP|TOGETHER|OVERSHOOT|LATE"
)


class Power(NamedTuple):
    code: str
    is_product: bool = False  # such as m*m*m, which needs brackets as a divisor


def helpers_of(calls: Mapping[str, Code]) -> dict[str, str]:
    """The source of each function that the language's own library lacks, by its name."""
    return {code.name: code.helper for code in calls.values() if code.helper}


def indented(lines: Sequence[str]) -> Lines:
    return [f"    {line}" if line else "" for line in lines]


def wrapped(text: str, width: int = WIDTH) -> Lines:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def wrapped_formula(text: str) -> Lines:
    """The formula in lines, broken within as few brackets as possible."""
    lines = []
    start = 0  # an index, since a table may be too long to copy for each line
    while len(text) - start > WIDTH:
        end = _end_of_line(text, start)
        if end is None:
            break
        lines.append(text[start:end])
        start = end + 1 if text[end] == " " else end
    return [*lines, text[start:]]


def _end_of_line(text: str, start: int) -> int | None:
    """Where to break the line that begins at `start`, or None if it cannot be broken."""

    def depth(end: int) -> int:
        return text.count("(", start, end) - text.count(")", start, end)

    earliest = start + _MIN_LINE_LENGTH
    ends = [found.start() for found in _BREAK.finditer(text, earliest, start + WIDTH)]
    if ends:
        return min(reversed(ends), key=depth)  # the last of the shallowest
    later = _BREAK.search(text, earliest)
    return later.start() if later else None


def words_in(code: str) -> set[str]:
    """The identifiers in the code, leaving out comments, strings and attributes."""
    bare = re.sub(r'""".*?"""|"[^"\n]*"|(#|//)[^\n]*', "", code, flags=re.S)
    return set(re.findall(r"(?<![.\w])[A-Za-z_]\w*", bare))


class Language(ABC):
    """Writes the pieces of a program. Most methods return the lines of one statement."""

    title: ClassVar[str]
    suffix: ClassVar[str]  # of a file's name
    usage: ClassVar[Sequence[str]]  # the commands that run a program
    comment_sign: ClassVar[str]
    statement_end: ClassVar[str]
    either: ClassVar[str]  # the logical or
    infinity: ClassVar[str]
    gap: ClassVar[str]  # what stands between two functions
    calls: ClassVar[Mapping[str, Code]]  # how it calls each function of the table that it has
    helpers: ClassVar[Mapping[str, str]]  # their source, by name; each may use those before it
    main: ClassVar[str]  # the source of the loop that prints the trace
    # The source of `take_step` for a model with events. It follows engine/stepping/resets.py.
    resetting: ClassVar[str]

    def is_reserved(self, name: str) -> bool:
        """Whether a variable or a parameter of this name must be renamed."""
        is_function = name in self.helpers or any(c.name == name for c in self.calls.values())
        return is_function or bool(_OWN_NAMES.fullmatch(name)) or self.owns(name)

    def number(self, value: float) -> str:
        """Writes a float. An integer would divide and be raised to powers by other rules."""
        value = float(value)
        if math.isinf(value):
            return self.infinity if value > 0 else f"-{self.infinity}"
        return repr(value)

    def comment(self, text: str) -> Lines:
        return [f"{self.comment_sign} {line}" for line in wrapped(text)]

    def noted(self, lines: Lines, note: str) -> Lines:
        """The lines with a comment: after the first of them if it fits, and else above."""
        if not note:
            return lines
        first = f"{lines[0]}  {self.comment_sign} {note}"
        return [first, *lines[1:]] if len(first) <= WIDTH else [*self.comment(note), *lines]

    def statement(self, text: str) -> Lines:
        return [text + self.statement_end]

    def helpers_for(self, code: str) -> list[str]:
        """The helpers that this code uses. Others would lengthen it and make a compiler warn."""
        words = words_in(code)
        used: list[str] = []
        for name, source in reversed(list(self.helpers.items())):
            if name in words:
                used.insert(0, source.strip())
                words |= words_in(source)
        return used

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
    def raised(self, base: str, exponent: int) -> Power:
        """An operand raised to a whole power."""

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
        """A function's source. The argument `at` is a state, `k` is a step's number, and any
        other is a float."""
