"""What the server needs to know of a page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from dash.development.base_component import Component

from callbacks.fields.form import Form
from callbacks.services.exports import Export
from callbacks.services.jobs import Job
from layouts.components.controls import Controls

Chosen = TypeVar("Chosen")


@dataclass(frozen=True)
class Page(Generic[Chosen]):
    name: str
    path: str
    read: Callable[[Form], Chosen]
    layout: Callable[[Chosen, Controls], list[Component]]
    job: Callable[[Chosen], Job]
    exports: Mapping[str, Callable[[Chosen], Export]]
    draft: Callable[[Chosen], Job] | None = None  # in place of the job, while a slider moves
    is_kept: bool = False  # its frames are quick and hold no timings, so a browser may keep them
