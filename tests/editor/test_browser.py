"""The editor in headless Chromium, used as a person would use it."""

import math
from contextlib import contextmanager

import pytest
from mathml_reader import value_of

import symdft

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

PASTE = "(area, text) => { area.value = text; area.dispatchEvent(new Event('input')); }"  # `fill` types line by line
PAIR = "// a pair\ntoplevel T;\nT and A B;\nA lambda=1; // first\nB lambda=2;\n"


@contextmanager
def visiting(browser, server):
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda note: "Content Security" in note.text and faults.append(note.text))
        page.goto(server.next_address())
        expect(page.locator("#canvas")).to_be_focused()
        yield page
        assert not faults


@pytest.fixture(scope="module")
def server(start_editor, tmp_path_factory):
    with start_editor(tmp_path_factory.mktemp("ui")) as server:
        yield server


@pytest.fixture
def page(browser, server):
    with visiting(browser, server) as page:
        yield page


def node(page, name):
    return page.locator(f'.node[data-name="{name}"]')


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def enter(page, label, value):
    page.get_by_label(label, exact=True).fill(str(value))
    page.keyboard.press("Enter")


def write(page, text, last):
    page.get_by_label("Galileo text").evaluate(PASTE, text)
    expect(node(page, last)).to_be_visible()


def shows(page, value, measure="unreliability"):
    expect(page.locator(f"#{measure}")).to_have_text(f"{value:.10g}")


def formula(page, t):
    expect(page.locator("#formula .equation").first).to_be_visible()
    return value_of(page.locator("#formula .equation").evaluate_all("all => all.map(e => e.outerHTML)"), t=t)


def warm_spare(t, a=0.002, b=0.003, dorm=0.5):
    """The primary lasts, or it fails at x and the spare has lasted: integrated by hand."""
    rate = a + dorm * b - b
    return 1 - math.exp(-a * t) - a / rate * math.exp(-b * t) * -math.expm1(-rate * t)


def test_a_warm_spare_built_with_the_mouse_is_solved_saved_and_found_again(browser, start_editor, tmp_path):
    with start_editor(tmp_path) as server, visiting(browser, server) as page:
        for kind, name, spot in [("wsp", "G1", (600, 160)), ("event", "E1", (500, 360)), ("event", "E2", (720, 360))]:
            drag(page, middle(page.locator(f"#add-{kind}")), spot)
            expect(node(page, name)).to_be_visible()
        expect(node(page, "G1").locator(".badge")).to_contain_text("needs at least one input")
        for count, name in enumerate(["E1", "E2"], 1):
            drag(page, middle(node(page, "G1").locator(".handle")), middle(node(page, name)))
            expect(page.locator(".link")).to_have_count(count)
        node(page, "E1").click()
        page.get_by_label("Rate λ").fill("0.002")
        node(page, "E2").click()  # leaving a field is enough
        enter(page, "Rate λ", "0.003")
        enter(page, "Dormancy", "0.5")
        node(page, "G1").click()
        enter(page, "Name", "Pumps")
        enter(page, "at time", 400)

        shows(page, warm_spare(400))
        expect(page.locator("#numbers .chart .curve")).to_be_visible()
        for t in (50, 400, 3000):
            assert formula(page, t) == pytest.approx(warm_spare(t), rel=1e-10, abs=0)

        page.get_by_role("button", name="Save", exact=True).click()
        enter(page, "File name or path", "pumps")
        expect(page.locator("#file")).to_have_text("pumps.dft")
        text, places = page.get_by_label("Galileo text").input_value(), node(page, "E2").get_attribute("transform")
        page.reload()
        expect(page.get_by_label("Galileo text")).to_have_value(text)

    expected = "toplevel Pumps; Pumps wsp E1 E2; E1 lambda=0.002; E2 lambda=0.003 dorm=0.5;"
    assert symdft.load(tmp_path / "pumps.dft") == symdft.loads(expected)
    with start_editor(tmp_path, "pumps.dft") as server, visiting(browser, server) as page:
        expect(page.get_by_label("Galileo text")).to_have_value(text)
        expect(node(page, "E2")).to_have_attribute("transform", places)


def test_the_keyboard_alone_builds_reorders_and_undoes(page):
    text = page.get_by_label("Galileo text")
    for key in ["p", "e", "e", "[", "Enter"]:
        page.keyboard.press(key)
    expect(page.get_by_label("Name")).to_be_focused()
    for key in [*"Switch", "Tab", "Tab", *"0.004", "Enter"]:  # without waiting for the rename
        page.keyboard.press(key)
    built = 'toplevel "G1";\n"G1" pand "Switch" "E1";\n"E1" lambda=0.001;\n"Switch" lambda=0.004;\n'
    expect(text).to_have_value(built)
    for key in ["Escape", "ArrowRight", "Delete"]:
        page.keyboard.press(key)
    expect(node(page, "E1")).to_have_count(0)
    page.keyboard.press("Control+z")
    expect(text).to_have_value(built)
    page.keyboard.press("Control+y")
    expect(node(page, "E1")).to_have_count(0)


def test_results_follow_the_text_the_selection_and_the_evidence(page):
    a, b = -math.expm1(-0.5), -math.expm1(-1)
    write(page, PAIR, "B")
    enter(page, "at time", 0.5)
    shows(page, a * b)
    node(page, "A").click()
    shows(page, a)
    assert formula(page, 0.5) == pytest.approx(a, rel=1e-12, abs=0)
    node(page, "A").click(button="right")
    page.get_by_role("menuitem", name="A failed by 0.5").click()
    node(page, "T").click()
    shows(page, b)
    page.get_by_label("Remove the evidence on A").click()
    page.get_by_role("button", name="Importance").click()
    expect(page.locator("#importance tbody tr", has_text="A").locator("td").nth(1)).to_have_text(f"{b:.5g}")
    page.get_by_label("Colour the tree by").select_option("probability")
    expect(node(page, "B").locator(".value")).to_have_text(f"{b:.3g}")


def test_an_error_is_shown_at_its_node_and_line_and_no_number_stays(page):
    write(page, PAIR, "B")
    expect(page.locator("#unreliability")).to_be_visible()
    write(page, PAIR.replace("lambda=2", "lambda=-2"), "B")
    expect(node(page, "B").locator(".badge")).to_contain_text("0 or more")
    expect(page.locator("#backdrop .faulty i")).to_have_text("5")
    expect(page.locator("#problems")).to_contain_text("Line 5, B")
    expect(page.locator("#unreliability")).to_have_count(0)


def test_names_are_never_markup(page):
    name = "<img src=x id=bad>"
    write(page, f'toplevel T; T or "{name}" W; W wsp A B; A lambda=1; B lambda=1; "{name}" lambda=1;', "B")
    page.locator(f'.node[data-name="{name}"]').click()
    expect(page.locator("#numbers")).to_contain_text(name)
    expect(page.locator("#formula math").first).to_be_visible()
    page.get_by_role("button", name="Importance").click()
    expect(page.locator("#importance")).to_contain_text(name)
    assert page.locator("#bad").count() == 0


def test_a_long_analysis_can_be_cancelled_while_the_page_stays_alive(page):
    events = "".join(f"E{i} dist=weibull(1.5, {i + 1});\n" for i in range(300))
    write(page, f"toplevel T; T 150of300 {' '.join(f'E{i}' for i in range(300))};\n{events}", "T")
    page.get_by_label("Colour the tree by").select_option("probability")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#legend")).to_have_text("Cancelled.")
    page.get_by_label("Colour the tree by").select_option("")
    write(page, "toplevel A; A lambda=1;", "A")
    enter(page, "at time", 1)
    shows(page, -math.expm1(-1))


def test_unsaved_work_and_other_programs_changes_are_asked_about(page, tmp_path):
    file = tmp_path / "pair.dft"
    file.write_text(PAIR)
    page.get_by_role("button", name="Open…").click()
    enter(page, "File name or path", file)
    expect(node(page, "A")).to_be_visible()
    x, y = middle(node(page, "A"))
    drag(page, (x, y), (x - 100, y + 30))
    expect(page.locator("#file")).to_contain_text("unsaved")
    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    expect(page.locator("#file")).to_contain_text("unsaved")

    file.write_text("theirs")
    page.get_by_role("button", name="Examples").click()
    page.get_by_role("menuitem", name="hcps").click()
    page.get_by_role("dialog").get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_role("dialog", name="The file has changed on disk")).to_be_visible()
    assert file.read_text() == "theirs"
    page.get_by_role("button", name="Overwrite").click()
    expect(node(page, "System")).to_be_visible()
    assert symdft.load(file) == symdft.loads(PAIR) and symdft.load(file)["A"].position
    assert "// a pair" in file.read_text() and "// first" in file.read_text()


def test_a_large_tree_opens_folded_and_a_name_is_found(page):
    gates = [
        f"G{i} or {' '.join(f'G{j}' if j < 500 else f'E{j}' for j in range(4 * i + 1, 4 * i + 5))};" for i in range(500)
    ]
    events = [f'E{j} lambda={j}e-6 label="Valve {j}";' for j in range(500, 2001)]
    write(page, "\n".join(["toplevel G0;", *gates, *events]), "G1")
    assert page.locator(".node").count() < 50
    enter(page, "Find", "valve 1777")
    expect(node(page, "E1777")).to_be_in_viewport()
    expect(page.get_by_label("Rate λ")).to_have_value("1777e-6")
    node(page, "G444").locator(".fold").click()
    expect(node(page, "E1777")).to_have_count(0)
    page.keyboard.press("Space")
    expect(node(page, "E1777")).to_be_visible()


def test_a_tested_system_shows_its_pfdavg_and_cuts_and_goes_out_as_xml(page):
    write(page, "toplevel T; T or A B; A lambda=1e-4 test=1000; B lambda=2e-4 test=1000;", "B")
    enter(page, "at time", 3000)
    shows(page, 1 + math.expm1(-0.3) / 0.3, "mean_unavailability")
    page.get_by_role("button", name="Export").click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Open-PSA XML").click()
    assert symdft.load(download.value.path())["B"].test == 1000
    page.get_by_role("button", name="Cuts").click()
    expect(page.locator("#cuts tbody th")).to_have_text(["B", "A"])


def test_brackets_are_as_tall_as_what_they_hold_in_any_font(page):
    write(page, "param b; toplevel A; A shape=b rate=3;", "A")
    fraction = page.locator("#formula mfrac").first
    expect(fraction).to_be_visible()
    page.locator("#formula math").evaluate_all("all => all.forEach(math => math.style.fontFamily = 'sans-serif')")
    assert fraction.locator("xpath=../..").bounding_box()["height"] < 1.3 * fraction.bounding_box()["height"]
