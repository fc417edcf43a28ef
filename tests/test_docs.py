"""The docs' examples run, their links lead somewhere, and their figures and fields are the code's."""

import importlib
import math
import re

import pytest
from flask import Flask

from callbacks.fields.form import read_form
from callbacks.fields.links import packed_source
from callbacks.pages import PAGES
from callbacks.services import user_models
from tests.servers import ROOT

DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in DOCS
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
    if "print(" in code
]
# A figure is followed by a comment that names its constant: 2 million<!--limits.MAX_WORK-->.
FIGURE = re.compile(r"(\d[\d,.]*(?:e-?\d+)?)(%| million| MB| GB|)<!--([\w.]+)\.(\w+)-->")
SCALES = {"": 1, "%": 0.01, " million": 1e6, " MB": 1e6, " GB": 1e9}
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in ("solvers", "callbacks")
    for path in (ROOT / package).rglob("*.py")
]
OPENED_WITH = {"paper": {"lesson": "stiff"}}  # the first lesson has no views
TYPED = {"model": "custom", "source": packed_source("par i=0\nv'=i-v-w\nw'=v-w")}


@pytest.mark.parametrize("code", EXAMPLES)
def test_example(code, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!https:|0\))([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_the_files_that_are_named_exist(page):
    folders = "assets|benchmarks|callbacks|layouts|solvers|tests"
    paths = re.findall(rf"`((?:{folders})/[\w./]*)`", page.read_text("utf-8"))
    assert [path for path in paths if not (ROOT / path).exists()] == []


def constant(module_ending, name):
    """The value of `name` in the one module that has it and whose dotted name ends so."""
    modules = [importlib.import_module(one) for one in MODULES if one.endswith(f".{module_ending}")]
    values = [getattr(module, name) for module in modules if hasattr(module, name)]
    assert len(values) == 1, f"{module_ending}.{name} names {len(values)} constants"
    return values[0]


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_figures_equal_the_constants_that_they_name(page):
    text = page.read_text("utf-8")
    figures = FIGURE.findall(text)
    assert len(figures) == len(re.findall(r"<!--[\w.]+-->", text)), "A comment follows no figure."
    for digits, scale, module_ending, name in figures:
        documented = float(digits.replace(",", "")) * SCALES[scale]
        assert math.isclose(documented, constant(module_ending, name)), f"{module_ending}.{name}"


def allowed(setting):
    if setting.kind == "switch":
        return "`0`, `1`"
    if not setting.limits:
        return ", ".join(f"`{option}`" for option in setting.options if option) or "text"
    low, high = setting.limits
    if high < math.inf:
        return f"{low:g} to {high:g}"
    return "any number" if low == -math.inf else f"above {low:g}"


def row_of(setting):
    is_empty = setting.default is None or setting.default is False
    default = "" if is_empty else f"`{setting.write(setting.default)}`"
    cells = [f"`{setting.name}`", setting.label, default, allowed(setting), setting.unit]
    return " ".join(f"| {' | '.join(cells)} |".split())


def rows_of(page, fields):
    form = read_form(PAGES[page].read, fields)[1]
    assert form.problems == {}
    return {name: row_of(setting) for name, setting in form.settings.items()}


def assert_documented(heading, rows):
    text = (ROOT / "docs" / "reference" / "links.md").read_text("utf-8")
    section = text.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    wanted = "\n".join(rows)
    assert re.findall(r"^\| `.*", section, re.M) == rows, (
        f"Under '## {heading}', docs/reference/links.md should have these rows:\n{wanted}"
    )


@pytest.mark.parametrize("page", PAGES)
def test_the_table_of_fields_follows_from_the_settings(page):
    rows = list(rows_of(page, OPENED_WITH.get(page, {})).values())
    if page == "studies":  # its table holds only what differs from Compare's
        shared = rows_of("compare", {})
        assert set(shared) <= set(rows_of(page, {}))
        rows = [row for row in rows if row not in shared.values()]
    assert_documented(page.title(), rows)


def test_the_table_of_a_typed_models_fields_follows_from_the_settings():
    server, shared = Flask(__name__), rows_of("compare", {})
    server.config[user_models.ALLOWED_KEY] = True
    with server.app_context():
        rows = rows_of("compare", TYPED)
    own = [row for name, row in rows.items() if name not in shared and "." not in name]
    assert_documented("Your own model", own)
