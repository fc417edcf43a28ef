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


def checked_fields(fields: object) -> Fields:
    if not isinstance(fields, dict) or not all(isinstance(v, str) for v in fields.values()):
        abort(400, 'Send a JSON object of text fields, such as {"h": "0.4"}.')
    if len(fields) > limits.MOST_FIELDS:
        abort(400, f"A request may hold at most {limits.MOST_FIELDS:,} fields.")
    return fields


def open_page(request: object) -> PageRoot:
    """A link loads what it can, and says what it could not."""
    if not isinstance(request, dict) or request.get("page") not in list(PAGES):
        abort(400, f"Name a page: {', '.join(PAGES)}.")
    page = PAGES[request["page"]]
    chosen, form = read_form(page.read, checked_fields(request.get("fields")))
    notices = [shell.notices(list(form.problems.values()))] if form.problems else []
    return PageRoot(
        notices + page.layout(chosen, Controls(form.settings)),
        name=page.name,
        fields={"v": str(link_version()), **form.fields()},
        outlasts={
            name: setting.outlasts for name, setting in form.settings.items() if setting.outlasts
        },
        files=list(page.exports),
        edition=edition() if page.is_kept else None,
    )


def register(app: Dash, with_editor: bool) -> None:
    addresses = {name.title(): app.get_relative_path(f"/{p.path}") for name, p in PAGES.items()}
    app.layout = shell.shell(addresses, with_editor)
    app.callback(
        Output(shell.PAGE, "children"), Input(shell.REQUEST, "data"), prevent_initial_call=True
    )(open_page)
