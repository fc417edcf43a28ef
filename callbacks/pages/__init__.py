"""One module or folder for each page, which joins its fields, its solvers and its layout."""

from typing import Any

from callbacks.pages import compare, network, paper, studies
from callbacks.pages._page import Page

PAGES: dict[str, Page[Any]] = {
    page.name: page for page in (compare.PAGE, paper.PAGE, studies.PAGE, network.PAGE)
}
