import re
from pathlib import Path

from playwright.sync_api import expect

from callbacks.fields.links import packed_source
from tests.test_files import CELL, FILES, JUNK, written
from tests.trust.support import text_of

BURSTER = (Path(__file__).parents[1] / "ode/files/burster.ode").read_text("utf-8")
DROP = """bytes => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], "model.ode"));
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def test_editing_a_built_in_model(visit):
    tab = visit()
    tab.press("Edit the equations")
    box = tab.page.get_by_label("Equations", exact=True)
    text = box.input_value()
    box.fill(text.replace("g_K*n", "g_KK*n"))
    tab.press("Run this model")
    expect(tab.page.locator("#editor-problem")).to_contain_text("Did you mean 'g_K'?")
    assert box.evaluate("box => box.value.slice(box.selectionStart, box.selectionEnd)") == "g_KK"
    box.fill(text)
    box.press("Control+Enter")
    tab.page.wait_for_url(re.compile("model=custom.*#source="))
    expect(tab.badges.last).to_have_text("7 of 7 spikes")
    tab.type("par.I", "5")
    expect(tab.badges.last).to_have_text("1 of 1 spike")
    tab.page.get_by_role("link", name="Studies").click()
    tab.page.get_by_role("link", name="See Strang in Compare").click()
    expect(tab.page.locator("[name='par.I']")).to_have_value("5")
    expect(tab.badges).to_have_text(["1 of 1 spike"])


def test_a_dropped_file_travels_in_the_link(visit, site):
    tab = visit("paper")
    tab.page.evaluate(DROP, list(BURSTER.encode("utf-16")))
    tab.page.get_by_label("Watch").select_option("w")
    tab.page.wait_for_url(re.compile("watch=w"))
    tab.page.get_by_label("Portrait y").select_option("ca")
    tab.page.wait_for_url(re.compile("y=ca"))
    copy = visit(tab.page.url.removeprefix(site), fresh=True)
    assert copy.plotly("plot.layout.yaxis.title.text")[:2] == ["ca", "w"]
    copy.press("Edit the equations")
    expect(copy.page.get_by_label("Equations", exact=True)).to_have_value(BURSTER)


def test_one_click_makes_a_silent_cell_fire(visit):
    tab = visit(f"?model=custom#source={packed_source(text_of('silent'))}", fresh=True)
    expect(tab.page.locator(".verdict")).to_contain_text("This cell does not fire at i_dc = 0.")
    tab.page.get_by_role("button", name="Make it fire").click()
    expect(tab.badges.last).to_contain_text("6 spikes")
    expect(tab.page.get_by_role("button", name="Make it fire")).to_be_hidden()


def test_missing_files_are_named_and_added(visit, tmp_path):
    tab, folder = visit(fresh=True), written(tmp_path, FILES)
    tab.page.evaluate(DROP, list(CELL.encode()))
    problem = tab.page.locator("#editor-problem")
    expect(problem).to_contain_text("rates.inc' and '../parts/values.inc' are missing")
    for name in ("rates.inc", "values.inc"):
        expect(problem).to_contain_text(name)
        with tab.page.expect_file_chooser() as picker:
            tab.press("Add the missing files…")
        picker.value.set_files(folder / "parts" / name)
        expect(problem).not_to_contain_text(name)
    tab.page.wait_for_url(re.compile("#source="))
    tab.press("Edit the equations")
    expect(tab.page.locator("[data-kind=files]")).to_be_visible()
    box = tab.page.get_by_label("Equations", exact=True)
    box.fill(box.input_value().replace("k-x", "kk-x"))
    tab.press("Run this model")
    expect(problem).to_contain_text("rates.inc")
    assert box.evaluate("box => box.value.slice(box.selectionStart, box.selectionEnd)") == "kk"


def test_a_folder_offers_its_models_and_shows_progress(visit, tmp_path):
    tab, held = visit(fresh=True), []
    tab.press("Edit the equations")
    with tab.page.expect_file_chooser() as picker:
        tab.press("Open a folder…")
    tab.page.route("**/api/model", lambda route: held.append(route))
    picker.value.set_files(written(tmp_path / "all", FILES | JUNK | {"other.ode": "y'=-y"}))
    expect(tab.page.get_by_text("Finding its spikes")).to_be_visible()
    tab.page.unroute("**/api/model")
    tab.page.wait_for_url(re.compile("watch=x"))
    tab.page.get_by_label("File", exact=True).select_option(label="other.ode")
    tab.page.wait_for_url(re.compile("other.ode.*watch=y"))
