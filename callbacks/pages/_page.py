"""What the server needs to know of a page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from dash.development.base_component import Component

from callbacks.fields.form import Form
from callbacks.services.exports import Export
from callbacks.services.jobs import Job
from layouts.components.controls import Controls

Chosen = TypeVar("Chosen")  # the page's checked settings


@dataclass(frozen=True)
class Page(Generic[Chosen]):
    """A page reads its settings from a form, and makes its controls, frames and files from them."""

    name: str  # in the routes under api/
    path: str  # in the address bar
    read: Callable[[Form], Chosen]
    layout: Callable[[Chosen, Controls], list[Component]]
    job: Callable[[Chosen], Job]  # computes the frame
    exports: Mapping[str, Callable[[Chosen], Export]]  # by the kind of file
    draft: Callable[[Chosen], Job] | None = None  # takes the job's place while a slider moves
    is_cacheable: bool = (
        False  # its frames are quick and hold no timings, so a browser may cache them
    )
