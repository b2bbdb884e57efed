"""The site in a real Chromium. With no browser these skip, except in CI."""

import math
import os
import shutil
import sys
import threading

import pytest
from axe_playwright_python.sync_playwright import Axe
from openpyxl import load_workbook
from playwright.sync_api import Error, expect, sync_playwright
from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

from adjust.rinex.processing import process
from benchmarks.servers import serving
from tests.readers.test_sheets import vector_report
from tests.readers.writers import as_zip
from tests.rinex import jobs as campaign
from tests.rtk import field as farm
from tests.support import EXAMPLES, ROOT, edited, example_rows

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        named = (
            os.environ.get("AJUSTGNSS_CHROMIUM")
            or shutil.which("chromium")
            or shutil.which("chromium-browser")
        )
        for how in ({"executable_path": named}, {"channel": "chrome"}, {"channel": "msedge"}):
            try:
                launched = playwright.chromium.launch(**how)
            except Error:
                continue
            yield launched
            launched.close()
            return
    (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium, Chrome or Edge was found")


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    with serving(
        [sys.executable, "-m", "app", "serve", "--port", "{port}"],
        tmp_path_factory.mktemp("site"),
        PYTHONPATH=str(ROOT),
    ) as address:
        yield address


@pytest.fixture
def visit(browser, site):
    """Open a page. Any script error or breach of the content security policy fails the test."""
    contexts, faults = [], []

    def opened(path, locale="en-GB", **settings):
        contexts.append(browser.new_context(base_url=site, locale=locale, **settings))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "console",
            lambda message: "Content Security Policy" in message.text and faults.append(message.text),
        )
        page.goto(path)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []


def upload(page, *paths):
    page.set_input_files("#file", paths)
    page.click("button.primary")


@pytest.mark.parametrize("scripts", [True, False])
def test_download_the_example_and_upload_it(visit, tmp_path, scripts):
    page = visit("/adjust", java_script_enabled=scripts)
    with page.expect_download() as download:
        page.click("a[href='/example.csv']")
    download.value.save_as(tmp_path / "example.csv")
    upload(page, tmp_path / "example.csv")
    expect(page.locator(".verdict.low")).to_contain_text("14.57 to 43.19")
    expect(page.locator("#table-coordinates")).to_contain_text("12046.5808")
    expect(page.locator("#table-mvc")).to_contain_text("Z 6")
    expect(page.locator("#map canvas" if scripts else "#figure-network img")).to_be_visible()
    page.wait_for_load_state("load")
    assert [
        width > 0
        for width in page.eval_on_selector_all("figure img", "all => all.map(image => image.naturalWidth)")
    ] == [True] * 7


@pytest.mark.parametrize(
    ("locale", "remedies", "passed", "report"),
    [
        (
            "en-GB",
            ["Make TRS a check point", "Hold UFPR, check UNI", "Scale the covariances"],
            "Chi-square test passed",
            "Download the report",
        ),
        (
            "pt-BR",
            ["Usar TRS como ponto de verificação", "Fixar UFPR e verificar UNI", "Multiplicar a MVC"],
            "Rede aprovada no teste qui-quadrado",
            "Baixar o relatório",
        ),
    ],
)
def test_the_curitiba_story(visit, locale, remedies, passed, report):
    page = visit("/adjust", locale)
    upload(page, EXAMPLES / "curitiba.csv")
    expect(page.locator("#diagnosis li").first).to_contain_text("TRS")
    for remedy in remedies:
        expect(page.locator(".verdict.high")).to_be_visible()
        with page.expect_navigation():
            page.get_by_role("link", name=remedy).click()
    expect(page.locator(".verdict.pass")).to_contain_text(passed)
    assert page.url.endswith("?control=UFPR&scale=49")
    with page.expect_download() as download:
        page.get_by_role("link", name=report).click()
    assert passed in download.value.path().read_text("utf-8")
    page.go_back()
    expect(page.locator(".verdict.high")).to_be_visible()


def test_one_click_follows_the_procedure_and_another_undoes_a_step(visit):
    page = visit("/results/example-curitiba")
    page.locator("main .button").first.click()
    expect(page.locator(".standing h2")).to_contain_text("Usable, with reservations")
    expect(page.locator("[data-code=control_dropped]")).to_contain_text("0.71 m")
    expect(page.locator("#procedure")).to_contain_text("Now a check point: TRS")
    assert violations(page) == []
    page.locator("#procedure li", has_text="Now a check point").get_by_role("link").click()
    expect(page.locator(".standing")).to_contain_text("Unresolved")
    expect(page.locator("#diagnosis")).to_contain_text("TRS")
    expect(page.locator("#procedure li")).to_have_count(6)
    expect(page.locator("#procedure s")).to_contain_text("Now a check point")
    page.get_by_label("Redo step 3").click()
    expect(page.locator(".standing h2")).to_contain_text("Usable, with reservations")


def test_change_options_and_untick_baselines_across_a_sort(visit):
    page = visit("/results/example-curitiba?exclude=15")
    page.locator("#baselines summary").click()
    page.get_by_label("Use baseline 3", exact=True).uncheck()
    page.locator("#table-residuals").get_by_role("link", name="From").click()
    expect(page.locator("#table-residuals [aria-sort]")).to_have_text("From")
    expect(page.get_by_label("Use baseline 3", exact=True)).not_to_be_checked()
    page.get_by_label("Use baseline 15").check()
    page.get_by_text("Change the options").click()
    page.select_option("#option-datum", "fixed")
    page.get_by_label("TRS", exact=True).uncheck()
    with page.expect_navigation():
        page.get_by_role("button", name="Adjust again", exact=True).click()
    assert page.url.endswith("?datum=fixed&control=UFPR,UNI&exclude=3")
    page.locator(".contents").get_by_role("link", name="Baselines").click()
    page.get_by_label("Filter: Residuals").fill("excluded")
    page.keyboard.press("Enter")
    expect(page.locator("#table-residuals tbody tr")).to_have_count(1)


def test_the_map_pans_zooms_and_selects_by_keyboard_and_mouse(visit):
    page = visit("/results/example-ghilani")
    canvas, view, panel = (page.locator(part) for part in ("#map canvas", ".map-view", ".map-detail"))

    def picture():
        return canvas.evaluate("c => new Promise(done => requestAnimationFrame(() => done(c.toDataURL())))")

    expect(canvas).to_be_visible()
    for target, key in (
        (view, "Equal"),
        (view, "ArrowLeft"),
        (page.locator("#map [type=range]"), "ArrowRight"),
        (page.get_by_label("Relative ellipses"), "Space"),
    ):
        before = picture()
        target.press(key)
        page.wait_for_function(
            "before => document.querySelector('#map canvas').toDataURL() !== before", arg=before
        )
        expect(page.locator(".leaflet-pan-anim")).to_have_count(0)
    page.get_by_label("Station name or baseline number").fill("3")
    page.keyboard.press("Enter")
    expect(panel).to_contain_text("12046.5808")
    page.get_by_label("Station name or baseline number").fill("#9")
    page.keyboard.press("Enter")
    expect(panel).to_contain_text("Baseline 9: 6 → 5")
    view.click()  # finding a baseline centres the map on its start
    expect(panel.locator("h3")).to_have_text("Station 6")


def test_drop_a_file_see_it_running_and_delete_it(visit):
    page = visit("/adjust")
    dropped = page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'dropped.csv')); return t }",
        edited(),
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": dropped})
    with page.expect_navigation():
        assert (
            page.evaluate(
                "() => { document.querySelector('button.primary').click(); return busy.textContent }"
            )
            == "Working…"
        )
    expect(page.locator("h1")).to_contain_text("dropped.csv")
    address = page.url
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete my upload").click()
    expect(page.get_by_text("Your upload was deleted.")).to_be_visible()
    assert page.goto(address).status == 404


def test_say_which_column_is_which(visit):
    page = visit("/adjust")
    upload(
        page,
        *(
            {"name": f"{k}.csv", "mimeType": "text/csv", "buffer": text.encode()}
            for k, text in enumerate(vector_report())
        ),
    )
    for k, meaning in enumerate(
        ["pair", "-", "dx", "dy", "dz", "sx mm", "sy mm", "sz mm", "rxy", "rxz", "ryz"], 1
    ):
        page.get_by_label(f"Column {k}", exact=True).select_option(meaning)
    assert violations(page) == []
    page.get_by_role("button", name="Try again").click()
    expect(page.locator(".verdict")).to_contain_text("44.08")


def click_station(page, name):
    """Finding it puts it in the middle of the map."""
    page.get_by_role("searchbox", name="Station name or baseline number").fill(name)
    page.get_by_role("button", name="Find").click()
    page.get_by_role("button", name="Close").click()
    page.locator(".map-view").click()


def test_from_an_emlid_file_and_ibge_ppp_to_sigef(visit, tmp_path):
    (tmp_path / "farm.csv").write_text(farm.emlid())
    (tmp_path / "base.zip").write_bytes(as_zip({"base0680.26o.txt": farm.ppp("BASE")}))
    page = visit("/adjust")
    upload(page, tmp_path / "farm.csv", tmp_path / "base.zip")
    expect(page.get_by_label("Mark", exact=True)).to_contain_text("BASE, 2.50 m away")
    assert violations(page) == []
    page.get_by_label("Height above the mark").fill("1,9")
    page.get_by_role("button", name="Adjust").click()
    expect(page.locator("#warnings")).to_contain_text("-3.500 m in height")

    page.get_by_role("button", name="Perimeter").click()
    for name in ("V2", "V3", "V1", "V4"):
        click_station(page, name)
    page.get_by_role("button", name="Compute the area").click()
    expect(page.locator(".map-perimeter .faults")).to_contain_text("V3 → V1 meets the side V4 → V2")
    assert violations(page) == []
    page.get_by_role("button", name="Undo").click(click_count=2)
    for name in ("V4", "V1", "V2"):  # the last closes the ring
        click_station(page, name)
    expect(page.locator(".standing")).to_contain_text("66.3750 ha ± 0.0012 ha")

    with page.expect_download() as download:
        page.locator("#perimeter").get_by_role("link", name="SIGEF").click()
    download.value.save_as(tmp_path / "sigef.xlsx")
    rows = list(load_workbook(tmp_path / "sigef.xlsx").active.iter_rows(min_row=12, values_only=True))
    heights = {name: f"{farm.geodetic(xyz)[2]:.2f}".replace(".", ",") for name, xyz in farm.TRUTH.items()}
    assert [(row[0], row[5], row[7]) for row in rows] == [
        (n, heights[n], "PG6") for n in ("V2", "V3", "V4", "V1")
    ]


def violations(page):
    page.eval_on_selector_all("details", "all => all.forEach(details => { details.open = true })")
    found = (
        Axe()
        .run(page, options={"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]})
        .response["violations"]
    )
    return [(violation["id"], violation["nodes"][0]["html"][:120]) for violation in found]


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/adjust",
        "/code/adjust/core/weights.py",
        "/help",
        "/help/rtk",
        "/results/example-farm/edit",
        "/results/example-farm/station/2",
        "/theory",
        "/theory/ellipses",
        "/theory/weights",
        "/results/example-ghilani",
        "/results/example-recife?control=EPS-03&scale=2",
        "/results/example-dam",
        "/results/example-recife/working",
        "/results/example-recife?datum=helmert",
    ],
)
def test_accessible_at_phone_width(visit, path):
    page = visit(path, "pt-BR", viewport={"width": 360, "height": 740})
    page.wait_for_load_state("networkidle")
    assert violations(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.keyboard.press("Tab")
    expect(page.locator(":focus")).to_have_text("Pular para o conteúdo")


def test_a_job_goes_from_the_upload_to_one_printed_page_a_mark(visit, tmp_path):
    page = visit("/adjust", "pt-BR")
    upload(page, EXAMPLES / "farm-baselines.csv", EXAMPLES / "farm-control.csv")
    page.locator(".contents").get_by_role("link", name="Precisão").click()
    page.get_by_role("link", name="INCRA: Limite artificial").click()
    expect(page.locator("#requirement")).to_contain_text("9 de 9")
    with page.expect_download() as saved:
        page.get_by_role("link", name="Monografias").click()
    saved.value.save_as(tmp_path / "monographs.html")
    page.goto((tmp_path / "monographs.html").as_uri())
    expect(page.locator("article").nth(2)).to_contain_text("FAZ1-M-0001")
    assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") == 9


def test_from_a_refused_sheet_through_an_edit_and_the_procedure_to_a_reopened_job(visit, tmp_path):
    right = example_rows("curitiba")[2]
    (tmp_path / "typo.csv").write_text(edited("curitiba", C3="1o4.2", E3="?"))
    page = visit("/adjust", permissions=["clipboard-read", "clipboard-write"])
    upload(page, tmp_path / "typo.csv")
    expect(page.locator("[aria-invalid]")).to_have_count(2)
    expect(page.locator(":focus")).to_have_value("1o4.2")
    assert violations(page) == []
    page.keyboard.press("ArrowDown")
    page.keyboard.press("ArrowUp")
    page.evaluate("text => navigator.clipboard.writeText(text)", "\t".join(right[2:5]) + "\r\n")
    page.keyboard.press("Control+V")
    expect(page.locator("[aria-invalid]")).to_have_count(0)
    page.get_by_role("button", name="Adjust", exact=True).click()
    page.get_by_role("link", name="Follow the recommended procedure").click()
    expect(page.locator(".standing")).to_contain_text("Usable, with reservations")
    page.wait_for_load_state("load")
    coordinates = page.locator("#table-coordinates table").inner_text()
    page.get_by_role("link", name="Copy the coordinates").click()
    expect(page.get_by_role("link", name="Copied")).to_be_visible()
    assert "\nUFPR\t-25.448" in page.evaluate("navigator.clipboard.readText()")
    with page.expect_download() as saved:
        page.get_by_role("link", name="Save the job").click()
    saved.value.save_as(tmp_path / "job.zip")

    page = visit("/adjust")
    upload(page, tmp_path / "job.zip")
    expect(page.locator("#procedure")).to_be_visible()
    page.wait_for_load_state("load")  # the script that makes the headings sortable changes their spacing
    assert page.locator("#table-coordinates table").inner_text() == coordinates


@pytest.mark.parametrize("locale", ["en-GB", "pt-BR"])
@pytest.mark.parametrize("scripts", [True, False])
def test_the_first_screen_has_the_verdict_the_accuracy_and_the_map(visit, locale, scripts):
    page = visit(
        "/results/example-ghilani",
        locale,
        java_script_enabled=scripts,
        viewport={"width": 1280, "height": 800},
    )
    for part in (
        ".standing h2",
        ".accuracy",
        ".verdict",
        "#map canvas" if scripts else "#figure-network img",
    ):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    assert len(page.inner_text("body").split()) < 350
    assert page.locator("body").bounding_box()["height"] < 2500
    expect(page.locator("table:visible")).to_contain_text(["12046"])
    page.click("label[for=form-utm]")
    expect(page.locator("table:visible")).to_contain_text(["16N"])
    page.click("#mvc summary")
    expect(page.locator("td.diagonal:visible")).to_have_count(12)


def test_released_anchors_and_the_link_to_a_field_unfold_their_targets(visit):
    page = visit("/results/example-farm#table-coordinates")
    expect(page.locator("#table-coordinates")).to_be_in_viewport()
    for anchor in ("table-geodetic", "table-reliability", "figure-chi-square", "figure-network"):
        page.goto(f"/results/example-farm#{anchor}")
        expect(page.locator(f"#{anchor}")).to_be_in_viewport()
    page.click("[data-code=control_shrunk] a")
    expect(page.locator("#option-precision")).to_be_focused()
    expect(page.locator("#option-precision")).to_be_in_viewport()


@pytest.mark.parametrize(
    "path", ["/results/example-farm", "/results/example-dam", "/results/example-control"]
)
def test_on_a_phone_no_number_is_cut_and_figures_are_drawn_to_size(visit, path):
    page = visit(path, "pt-BR", viewport={"width": 360, "height": 740})
    page.eval_on_selector_all("details", "all => all.forEach(details => { details.open = true })")
    page.wait_for_load_state("networkidle")
    cut = """all => all.filter(cell => {
        const own = cell.getBoundingClientRect();
        const edge = cell.closest('.scroll').getBoundingClientRect().right;
        return (own.left < edge - 3 && own.right > edge + 1) || cell.scrollWidth > cell.clientWidth + 1;
    }).map(cell => cell.textContent)"""
    assert page.eval_on_selector_all("tbody td", cut) == []
    wide = page.eval_on_selector_all("picture source + img", "all => all.map(image => image.currentSrc)")
    assert wide
    assert all("-phone.png" in address for address in wide)


def test_on_a_phone_the_three_coordinates_share_a_line(visit):
    page = visit("/results/example-ghilani", viewport={"width": 390, "height": 740})
    cells = page.locator("#table-coordinates tbody tr").first.locator("td")
    role, x, y, z, *sigmas = (cell.bounding_box() for cell in cells.all())
    assert role["y"] < x["y"] == y["y"] == z["y"] < sigmas[0]["y"]
    assert [sigma["x"] for sigma in sigmas] == pytest.approx([x["x"], y["x"], z["x"]], abs=5)


def test_ctrl_z_undoes_a_paste_and_a_deleted_row(visit):
    page = visit("/results/example-ghilani/edit", permissions=["clipboard-read", "clipboard-write"])
    sheet, cell = page.locator("textarea").first, page.get_by_label("C2", exact=True).first
    cell.fill("1.5")
    typed = sheet.input_value()
    page.evaluate("text => navigator.clipboard.writeText(text)", "7\t8\n" * 30)
    cell.press("Control+V")
    expect(page.get_by_label("D31", exact=True)).to_have_value("8")
    page.keyboard.press("Alt+Delete")
    page.keyboard.press("Control+z")
    page.keyboard.press("Control+z")
    expect(sheet).to_have_value(typed)
    page.keyboard.press("Control+y")
    expect(cell).to_have_value("7")
    page.keyboard.press("Control+z")
    page.keyboard.press("Control+z")
    expect(cell).to_have_value("11644.2232")


def test_the_street_map_is_fetched_only_when_asked_for_and_learns_no_address(browser, make_client):
    asked = []

    @Request.application
    def tile(request):
        asked.append((request.path, request.referrer))
        return Response('<svg xmlns="http://www.w3.org/2000/svg"/>', mimetype="image/svg+xml")

    tiles = make_server("127.0.0.1", 0, tile, threaded=True)
    client = make_client(tiles=f"http://127.0.0.1:{tiles.port}/{{z}}/{{x}}/{{y}}", tiles_credit="<i>Ours</i>")
    site = make_server("127.0.0.1", 0, client.application, threaded=True)
    for server in (tiles, site):
        threading.Thread(target=server.serve_forever, daemon=True).start()
    page = browser.new_page(locale="en")
    try:
        page.goto(f"http://127.0.0.1:{site.port}/results/example-recife", wait_until="networkidle")
        expect(page.locator("#map canvas")).to_be_visible()
        assert asked == []
        page.get_by_label("Street map").check()
        expect(page.locator(".leaflet-control-attribution")).to_have_text("<i>Ours</i>")
        expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
    finally:
        page.close()
        tiles.shutdown()
        site.shutdown()
    for path, referrer in asked:
        zoom, column, row = map(int, path.split("/")[1:])
        longitude = (column + 0.5) / 2**zoom * 360 - 180
        latitude = math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * (row + 0.5) / 2**zoom))))
        assert (latitude, longitude) == pytest.approx((-8.05, -34.95), abs=0.03)  # the campus
        assert referrer == f"http://127.0.0.1:{site.port}/"


def test_an_option_appears_when_it_applies(visit):
    page = visit("/results/example-ghilani")
    page.eval_on_selector_all("details", "all => all.forEach(details => { details.open = true })")
    expect(page.locator("#option-sigma_mm")).to_be_hidden()
    page.select_option("#option-weights", "length")
    expect(page.locator("#option-sigma_mm")).to_be_visible()


@campaign.needs_engine
def test_the_progress_shows_while_the_baselines_are_solved(browser, make_client, monkeypatch):
    seen = threading.Event()

    def held_until_seen(*arguments):
        yield from process(*arguments)
        seen.wait(60)

    monkeypatch.setattr("app.web.views.rinex.process", held_until_seen)
    server = make_server("127.0.0.1", 0, make_client(rinex=1).application, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    files = {"a": campaign.recorded("A"), "b": campaign.recorded("B"), "nav": campaign.navigation()}
    page = browser.new_page(locale="en")
    try:
        page.goto(f"http://127.0.0.1:{server.port}/process")
        page.set_input_files(
            "input[type=file]",
            [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()],
        )
        page.click("button.primary")
        page.get_by_role("button", name="Solve the baselines").click(no_wait_after=True)
        expect(page.locator("progress:visible")).to_have_count(1)
        seen.set()
        expect(page.get_by_role("link", name="Adjust the network")).to_be_visible()
        expect(page.locator("progress:visible")).to_have_count(0)
        page.reload()  # which must not send the form again
        assert page.url.endswith("?step=baselines")
        page.get_by_role("link", name="Back to the set-ups").click()
        expect(page.get_by_text("There is no control")).to_be_visible()
        page.set_input_files(
            "#file", {"name": "c.csv", "mimeType": "text/csv", "buffer": campaign.control("A")}
        )
        page.get_by_role("button", name="Update this list").click()
        expect(page.locator("td small")).to_have_text("Control")
        assert not Axe().run(page).violations_count
    finally:
        seen.set()
        page.close()
        server.shutdown()
