"""A model's look-up tables, by the formulas of the engine's `look_up`."""

from solvers.steppers.language import Language, Lines
from solvers.system.extras import Table


def table_values(number: int, table: Table, language: Language) -> Lines:
    return language.table(f"TABLE_{number}", "numbers", list(map(language.number, table.values)))


def table_function(number: int, table: Table, language: Language) -> str:
    last, name, text = len(table.values) - 1, f"TABLE_{number}", language.number
    is_flat = table.is_stepped or not last
    steps = {
        "place": f"(x - ({text(table.low)}))*{text(last / (table.high - table.low))}",
        "whole": f"smaller(larger(floor(place + 1e-9), 0.0), {text(last - (not is_flat))})",
        "value": f"{name}[{language.index('whole')}]",
    }
    body = [line for x, formula in steps.items() for line in language.let(x, formula)]
    slope = f" + (place - whole)*({name}[{language.index('whole')} + 1] - value)"
    about = f"{name} {'in steps' if is_flat else 'as lines between its values'}."
    result = "value" if is_flat else f"value{slope}"
    return language.function(f"lookup_{number}", ["x"], about, body, result)
