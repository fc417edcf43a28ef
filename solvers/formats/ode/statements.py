"""What a file states, sorted by kind."""

from dataclasses import dataclass, field

from lark import Token, Tree

from solvers.core.checks import InputError
from solvers.formats.ode.lines import Line, Notices
from solvers.symbolic.functions import BUILT_IN
from solvers.system.extras import Table

Node = Tree[Token]

LONGEST_NAME = 64
SIGNIFICANT = 10  # characters of a name that XPPAUT keeps
FUNCTIONS = BUILT_IN | {"ran": 1, "normal": 2, "shift": 2}  # with their numbers of arguments
_RESERVED = {*BUILT_IN, "t", "pi", "if", "then", "else", "not"}
_RESERVED_BY_XPPAUT = {*FUNCTIONS, "sum", "of", "delay"}  # which a plain quantity may otherwise use


@dataclass(eq=False)
class Statement:
    """Its kind is equation, fixed, derived, function, par, number, wiener, table, special, start,
    auxiliary, condition or jump."""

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
        return self.position if token is None else token.start_pos or 0

    @property
    def written(self) -> str:
        return "".join(self.line.text[slice(*self.span)].split()) if self.span else ""


@dataclass(frozen=True)
class Global:
    direction: int
    condition: Statement
    jumps: list[Statement]


@dataclass
class Statements:
    """Keys are in lower case."""

    is_exact: bool  # read as XPPAUT would, slips and all
    notices: Notices = field(default_factory=Notices)
    named: dict[str, Statement] = field(default_factory=dict)
    starts: dict[str, Statement] = field(default_factory=dict)
    array_starts: dict[str, Statement] = field(default_factory=dict)  # which override those
    outputs: dict[str, Statement] = field(default_factory=dict)
    globals: list[Global] = field(default_factory=list)
    times: dict[str, float] = field(default_factory=dict)  # total, dt and t0
    axes: dict[str, str] = field(default_factory=dict)  # xp and yp
    tables_follow: bool = True  # the parameters, when those change
    table_points: int = 0

    def of(self, *kinds: str) -> list[Statement]:
        return [statement for statement in self.named.values() if statement.kind in kinds]

    def with_formulas(self) -> list[Statement]:
        tables = (self.named, self.starts, self.array_starts, self.outputs)
        events = [s for event in self.globals for s in (event.condition, *event.jumps)]
        return [s for table in tables for s in table.values() if s.span] + events

    def key(self, name: str) -> str:
        return name.lower()[: SIGNIFICANT if self.is_exact else None]

    def add(self, statement: Statement) -> None:
        name, key = statement.name, self.key(statement.name)
        if max(map(len, (name, *statement.arguments))) > LONGEST_NAME:
            raise statement.error(f"A name may have at most {LONGEST_NAME} characters. Shorten it.")
        if not name:
            raise statement.error("A name is missing here. Add one.")
        if statement.kind == "start":
            self.starts[key] = statement  # the last one counts, as in XPPAUT
        elif statement.kind == "auxiliary":
            self.outputs[f"{len(self.outputs)}"] = statement  # names may repeat
        elif key in _RESERVED or (
            key in _RESERVED_BY_XPPAUT
            and (self.is_exact or statement.arguments or statement.kind == "table")
        ):
            raise statement.error(f"'{name}' is a reserved word. Choose another name.")
        elif first := self.named.get(key):
            case = " Names ignore case." * (first.name != name)
            raise statement.error(
                f"'{name}' is already defined on line {first.line.number}.{case} Rename or remove one."
            )
        else:
            self.named[key] = statement
