"""What to say when a line does not follow the grammar."""

import re

from solvers.core.checks import quoted


def explained(
    text: str, position: int, is_listing: bool = False, is_formula: bool = False
) -> tuple[int, str]:
    """The place and the likely cause of a syntax error."""
    before, rest = text[:position].rstrip(), text[position:]
    found = re.match(r"[\w.]+|.?", rest)[0]  # type: ignore[index]
    unexpected = f"{quoted(found)} is not expected here."
    if not found.isascii():
        return position, f"{quoted(found)} cannot be read. Use plain letters, and ^ for a power."
    if is_listing:
        if found[:1].isdigit() and re.search(r"\d,$", before[-2:]):
            return position, f"{unexpected} A decimal needs a point, not a comma."
        return position, (
            f"{unexpected if rest else 'The value is missing.'} Write name=number, with a plain "
            "number. To compute a value, give it a line of its own: !name=formula."
        )
    if "=" not in before and not is_formula:
        return position, (
            f"{unexpected if rest else 'An = is missing.'} Write an equation as x'=formula or "
            "dx/dt=formula, and begin a comment with #."
        )
    if not rest and (opening := _unclosed(text)) is not None:
        return opening, "This ( is never closed. Add the missing )."
    if not rest:
        is_choice = re.search(r"\bif\b", text, re.I) and before.endswith(")")
        fix = "Write if(…)then(…)else(…)." if is_choice else "Finish it, or continue it with \\."
        return position, f"The formula ends too soon. {fix}"
    if glued := re.fullmatch(r"([\d.]+)([A-Za-z_]\w*)", found[:80]):
        return position, f"{unexpected} Did you mean {glued[1]}*{glued[2]}?"
    fix = {
        ")": "Remove it." if _unclosed(before) is None else "A value is missing before it.",
        "%": "Write mod(a,b) for a remainder, and # for a comment.",
        "=": "Write == to compare, and give each equation a line of its own.",
        ",": "A decimal needs a point, and each equation a line of its own.",
        ";": "Remove it, and give each equation a line of its own.",
        "'": "A derivative can stand only on the left of an equation.",
    }.get(found, "")
    if (
        not fix
        and re.search(r"\bif\b", before, re.I)
        and before.endswith((")", "if", "then", "else"))
    ):
        fix = "Write if(…)then(…)else(…), or put an operator before it."
    if not fix and re.match(r"[\w)][\w(]", before[-1:] + found):
        fix = "Is a * missing before it?"
    return position, f"{unexpected} {fix or 'Remove it, or put a value before it.'}"


def _unclosed(text: str) -> int | None:
    opened = []
    for position, character in enumerate(text):
        if character == "(":
            opened.append(position)
        elif character == ")" and opened:
            opened.pop()
    return opened[-1] if opened else None
