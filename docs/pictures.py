"""Takes the pictures of the four pages. Run it from the root: python -m docs.pictures"""

import shutil
import subprocess

from playwright.sync_api import sync_playwright

from tests.servers import ROOT, chromium, free_port, running, spikestep

PATHS = {
    "compare": "",
    "paper": "paper?lesson=cycles",
    "studies": "studies?study=map",
    "network": "network",
}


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
            page.wait_for_selector("#results[data-settled]", timeout=120_000)
            page.screenshot(path=(file := ROOT / "docs" / f"{name}.png"), animations="disabled")
            if shutil.which("pngquant"):  # a palette more than halves the size
                subprocess.run(["pngquant", "--force", "--strip", "--ext=.png", file], check=True)


if __name__ == "__main__":
    main()
