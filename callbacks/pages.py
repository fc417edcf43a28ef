"""The table of pages, and the Dash callback that opens one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

from dash import Dash, Input, Output
from dash.development.base_component import Component
from flask import abort

from callbacks import compare, files, limits, paper, studies
from callbacks.network import files as network_files
from callbacks.network import reading, running
from callbacks.reading import Reader
from layouts import shell
from layouts.compare_page import compare_page
from layouts.elements import Page
from layouts.figures import Json
from layouts.network.page import network_page
from layouts.paper.page import paper_page
from layouts.settings import Fields
from layouts.studies_page import studies_page


class Linkable(Protocol):
    def fields(self) -> Fields: ...


S = TypeVar("S", bound=Linkable)


@dataclass(frozen=True)
class PageParts(Generic[S]):
    path: str
    read: Callable[[Reader], S]
    layout: Callable[[S], list[Component]]
    frames: Callable[[S], Iterator[Json]]  # all but the last carry "progress"
    files: Mapping[str, Callable[[S], Iterator[bytes]]]
    drafts: Callable[[S], Iterator[Json]] | None = None  # in place of frames, while a slider moves


PAGES: dict[str, PageParts[Any]] = {
    "compare": PageParts(
        "",
        compare.read,
        compare_page,
        compare.frames,
        {"traces": files.traces, "table": files.table, "script": files.script},
    ),
    "paper": PageParts("paper", paper.read, paper_page, paper.frames, {"table": paper.table}),
    "studies": PageParts(
        "studies",
        studies.read,
        studies_page,
        studies.frames,
        {"table": studies.table, "script": studies.script},
    ),
    "network": PageParts(
        "network",
        reading.read,
        network_page,
        running.frames,
        {kind: getattr(network_files, kind) for kind in ("traces", "table", "spikes", "script")},
        partial(running.frames, may_draft=True),
    ),
}


def checked_fields(fields: object) -> Fields:
    if not isinstance(fields, dict) or not all(isinstance(v, str) for v in fields.values()):
        abort(400, 'Send a JSON object of text fields, such as {"h": "0.4"}.')
    if len(fields) > limits.MOST_FIELDS:
        abort(400, f"A request may hold at most {limits.MOST_FIELDS:,} fields.")
    return fields


def open_page(request: object) -> Page:
    """A link loads what it can, and says what it could not."""
    if not isinstance(request, dict) or request.get("page") not in list(PAGES):
        abort(400, f"Name a page: {', '.join(PAGES)}.")
    parts, reader = PAGES[request["page"]], Reader(checked_fields(request.get("fields")))
    settings = parts.read(reader)
    problems = list(reader.finish().values())
    notices = [shell.notices(problems)] if problems else []
    children = notices + parts.layout(settings)
    return Page(children, request["page"], settings.fields(), list(parts.files))


def register(app: Dash, with_editor: bool) -> None:
    addresses = {name.title(): app.get_relative_path(f"/{p.path}") for name, p in PAGES.items()}
    app.layout = shell.shell(addresses, with_editor)
    app.callback(
        Output(shell.PAGE, "children"), Input(shell.REQUEST, "data"), prevent_initial_call=True
    )(open_page)
