"""A model's look-up tables, as an array and a function for each."""

from solvers.steppers.language import Language, Lines
from solvers.system.extras import Table


def table_values(number: int, table: Table, language: Language) -> Lines:
    return language.table(f"TABLE_{number}", "numbers", list(map(language.number, table.values)))


def table_function(number: int, table: Table, language: Language) -> str:
    array = f"TABLE_{number}"
    source = table.source(array, language.index("whole"), language.number)
    body = []
    for name, formula in source.locals.items():
        body += language.let(name, formula)
    about = f"{array} in steps." if table.is_stepped else f"{array} as lines between its values."
    return language.function(f"lookup_{number}", ["x"], about, body, source.result)
