"""The Dash callback that opens a page."""

from dash import Dash, Input, Output
from flask import abort

from callbacks.fields import limits
from callbacks.fields.form import read_form
from callbacks.fields.links import Fields, link_version
from callbacks.pages import PAGES
from callbacks.server.quick import edition
from layouts.components import shell
from layouts.components.controls import Controls
from layouts.components.elements import PageRoot


def register(app: Dash, with_editor: bool) -> None:
    addresses = {
        name.title(): app.get_relative_path(f"/{page.path}") for name, page in PAGES.items()
    }
    app.layout = shell.shell(addresses, with_editor)
    app.callback(
        Output(shell.PAGE, "children"), Input(shell.REQUEST, "data"), prevent_initial_call=True
    )(open_page)


def open_page(request: object) -> PageRoot:
    """Return a page with its controls. A damaged link loads what it can, and says what it could not."""
    # A list, because the name that was sent may be unhashable.
    if not isinstance(request, dict) or request.get("page") not in list(PAGES):
        abort(400, f"Name a page: {', '.join(PAGES)}.")
    page = PAGES[request["page"]]
    settings, form = read_form(page.read, checked_fields(request.get("fields")))
    children = page.layout(settings, Controls(form.settings))
    if form.notices:
        children = [shell.remark(" ".join(form.notices)), *children]
    if form.problems:
        children = [shell.notices(list(form.problems.values())), *children]
    return PageRoot(
        children,
        name=page.name,
        fields={"v": str(link_version()), **form.fields()},
        outlasts={
            name: setting.outlasts for name, setting in form.settings.items() if setting.outlasts
        },
        files=list(page.exports),
        edition=edition() if page.is_cacheable else None,
    )


def checked_fields(fields: object) -> Fields:
    """Return what a request sent if it is a dictionary of texts, and otherwise refuse the request."""
    if not isinstance(fields, dict) or not all(isinstance(v, str) for v in fields.values()):
        abort(400, 'Send a JSON object of text fields, such as {"h": "0.4"}.')
    if len(fields) > limits.MAX_FIELDS:
        abort(400, f"A request may hold at most {limits.MAX_FIELDS:,} fields.")
    return fields
