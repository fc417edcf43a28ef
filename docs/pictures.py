"""Takes the pictures in docs/pictures. Run it from the root: python -m docs.pictures"""

import shutil
import subprocess

from playwright.sync_api import Page, sync_playwright

from tests.servers import ROOT, chromium, free_port, running, spikestep

DOCS = ROOT / "docs"
PATHS = {
    "compare": "",
    "lecture-spikes": "?h=0.4&view=present",
    "lecture-step": "paper?lesson=step&view=present",
    "lecture-map": "studies?study=map&view=present",
    "network": "network",
}


def take_picture(page: Page, name: str) -> None:
    """Saves the screen under this name, once the results have stopped changing."""
    page.wait_for_selector("body:not(.opening) #results[data-settled]", timeout=120_000)
    file = DOCS / "pictures" / f"{name}.png"
    page.screenshot(path=file, animations="disabled")
    if shutil.which("pngquant"):  # a palette more than halves the size
        subprocess.run(["pngquant", "--force", "--strip", "--ext=.png", "64", file], check=True)


def follow_your_model(page: Page, url: str) -> None:
    """Does what your-model.md tells its reader to do, and takes that guide's pictures."""
    page.goto(url)
    page.get_by_role("button", name="Edit the equations").click()
    with page.expect_file_chooser() as picker:
        page.get_by_role("button", name="Open files").click()
    picker.value.set_files(DOCS / "cell.ode")
    page.get_by_text("9 of 9 spikes").first.wait_for(timeout=120_000)
    take_picture(page, "your-model-compare")

    page.get_by_role("link", name="Studies").click()
    page.get_by_label("My simulator").select_option("xppaut")
    page.get_by_text("@ meth=").wait_for(timeout=120_000)
    take_picture(page, "your-model-advice")


def main() -> None:
    port = free_port()
    url = f"http://127.0.0.1:{port}/"
    with running(spikestep(port, "--workers", "1"), url), sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium(), args=["--disable-lcd-text"]
        )
        page = browser.new_page(viewport={"width": 1280, "height": 720}, color_scheme="light")
        for name, path in PATHS.items():
            page.goto(url + path)
            take_picture(page, name)
        follow_your_model(page, url)


if __name__ == "__main__":
    main()
