"""What a file states, sorted by kind."""

from dataclasses import dataclass, field

from lark import Token, Tree

from solvers.core.checks import InputError
from solvers.formats.ode.lines import Line, Notices
from solvers.symbolic.functions import BUILT_IN
from solvers.system.extras import Table

Node = Tree[Token]

_MAX_NAME_LENGTH = 64  # keeps labels and messages readable
SIGNIFICANT_CHARACTERS = 10  # of a name; XPPAUT drops the rest
FUNCTIONS = BUILT_IN | {"ran": 1, "normal": 2, "shift": 2}  # with their numbers of arguments
_RESERVED = {*BUILT_IN, "t", "pi", "if", "then", "else", "not"}
_RESERVED_BY_XPPAUT = {*FUNCTIONS, "sum", "of", "delay"}  # which a plain quantity may otherwise use


@dataclass(eq=False)
class Statement:
    """One thing that a file defines. Its kind is one of these:

    equation  x'=…          par     par a=1       start      init x=1, or x(0)=1
    fixed     q=…           number  number a=1    auxiliary  aux y=…
    derived   !a=…          wiener  wiener w      condition  of a global
    function  f(u)=…        table   table f …     jump       an assignment of a global
    special   special k=…
    """

    kind: str
    name: str
    line: Line
    position: int
    span: tuple[int, int] | None = None  # of its formula in the line
    value: float = 0.0  # if it has no formula
    arguments: tuple[str, ...] = ()
    tree: Node | None = None  # the formula, which can be parsed once all names are known
    table: Table | None = None  # of the right size, if a formula is still to fill it
    is_stray: bool = False  # made by a slip, and so not shown unless a formula uses it

    def error(self, message: str, token: Token | None = None) -> InputError:
        return self.line.error(self._at(token), message)

    def refusal(self, message: str, token: Token | None = None) -> InputError:
        return self.line.refusal(self._at(token), message)

    def _at(self, token: Token | None) -> int:
        if token is None:
            return self.position
        return token.start_pos or 0

    @property
    def written(self) -> str:
        """Return the text of the formula, without spaces."""
        if self.span is None:
            return ""
        begin, end = self.span
        return "".join(self.line.text[begin:end].split())


@dataclass(frozen=True)
class Global:
    """An event: when the condition crosses 0 in the direction, the jumps set new values."""

    direction: int
    condition: Statement
    jumps: list[Statement]


@dataclass
class Statements:
    """All that a file states. A name is looked up by its `key`."""

    is_exact: bool  # read as XPPAUT would, slips and all
    notices: Notices = field(default_factory=Notices)
    named: dict[str, Statement] = field(default_factory=dict)
    starts: dict[str, Statement] = field(default_factory=dict)
    array_starts: dict[str, Statement] = field(default_factory=dict)  # which override those
    outputs: list[Statement] = field(default_factory=list)  # their names may repeat
    globals: list[Global] = field(default_factory=list)
    times: dict[str, float] = field(default_factory=dict)  # total, dt and t0
    axes: dict[str, str] = field(default_factory=dict)  # xp and yp
    tables_follow: bool = True  # whether XPPAUT refills its tables when a parameter changes
    table_points: int = 0  # of all tables so far

    def of(self, *kinds: str) -> list[Statement]:
        return [statement for statement in self.named.values() if statement.kind in kinds]

    def kind_of(self, key: str) -> str:
        """Return the kind of the statement that defines a name, or "" if none does."""
        return self.named[key].kind if key in self.named else ""

    def jumps(self) -> list[Statement]:
        return [jump for event in self.globals for jump in event.jumps]

    def with_formulas(self) -> list[Statement]:
        statements = [*self.named.values(), *self.starts.values(), *self.array_starts.values()]
        statements += self.outputs
        for event in self.globals:
            statements += [event.condition, *event.jumps]
        return [statement for statement in statements if statement.span]

    def key(self, name: str) -> str:
        """Return a name in lower case, and in the exact reading cut to the length that counts."""
        key = name.lower()
        return key[:SIGNIFICANT_CHARACTERS] if self.is_exact else key

    def add(self, statement: Statement) -> None:
        name = statement.name
        if any(len(word) > _MAX_NAME_LENGTH for word in (name, *statement.arguments)):
            message = f"A name may have at most {_MAX_NAME_LENGTH} characters. Shorten it."
            raise statement.error(message)
        if not name:
            raise statement.error("A name is missing here. Add one.")
        if statement.kind == "start":
            self.starts[self.key(name)] = statement  # the last one counts, as in XPPAUT
        elif statement.kind == "auxiliary":
            self.outputs.append(statement)
        else:
            self._define(statement)

    def _define(self, statement: Statement) -> None:
        name = statement.name
        key = self.key(name)
        is_called = bool(statement.arguments) or statement.kind == "table"
        if key in _RESERVED or (key in _RESERVED_BY_XPPAUT and (self.is_exact or is_called)):
            raise statement.error(f"'{name}' is a reserved word. Choose another name.")
        if first := self.named.get(key):
            hint = "" if first.name == name else " Names ignore case."
            raise statement.error(
                f"'{name}' is already defined on line {first.line.number}.{hint} Rename or remove one."
            )
        self.named[key] = statement
