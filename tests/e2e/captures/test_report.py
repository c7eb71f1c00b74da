"""report.html, in headless Chromium. test_view.py has the live page."""

import json
import os
import re
import shutil
from xml.etree import ElementTree

import pytest
from browser import chromium
from harness import make_lab, shipped_lab, trace, wait_until
from selenium.webdriver.common.keys import Keys

MARKUP = "</script><b>&amp;<!--<script>"
LABELS = "#map text"
SIZES = [(1366, 768), (1920, 1080)] if os.environ.get("ASONLAB_LONG") else [(1366, 768)]

CARRIERS = make_lab(
    {
        "west": ("ason", "alice:p w1:t wg:gateway"),
        "east": ("gmpls-overlay", "eg:gateway e1:t bob:p"),
    },
    ["alice w1", "w1 wg", "wg eg", "eg e1", "e1 bob"],
    description=MARKUP,
    scenario=[
        f"test {MARKUP}",
        "call add there alice bob",
        "call add back bob alice --egress-channel 2",
        "call del there",
        "call del back",
        "test a name is used again",
        "call add there bob alice",
        "link cut w1 wg",
        "test a call is refused",
        "call add doomed alice bob",
    ],
)
CARRIERS["nodes"]["w1"]["label"] = "</script><b>"


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("chromium")


@pytest.fixture(scope="module")
def browser(downloads):
    with chromium(downloads) as page:
        yield page


@pytest.fixture
def page(browser):
    yield browser
    assert browser.errors() == []


@pytest.fixture(scope="module")
def run(module_cli):
    out = module_cli.folder / "run"
    results = module_cli.json("run", module_cli.file(CARRIERS), "--out", out, status=1)
    assert [test["passed"] for test in results["tests"]] == [True, True, False]
    return out


def calls_of(run):
    return json.loads((run / "results.json").read_text())["calls"]


def pick_call(page, index):
    page.click(f'button.call[data-index="{index}"]')


def frames_shown(page):
    return page.each(".rung", "Number(e.dataset.frame)")


def open_message(page, message):
    page.click(f'.rung[data-frame="{message["frame"]}"] .name')


def test_the_page_gives_the_results_and_needs_no_other_file(page, run):
    page.open(run)
    assert page.text("#verdict") == "1 of 3 failed"
    assert page.texts(".test.failed summary") == ["✗a call is refused"]
    assert "doomed was refused" in page.text(".test.failed li.failed p")
    assert page.texts("button.call b") == ["there", "back", "there", "doomed"]
    assert page.texts(".region-name") == ["west", "east"]
    assert [page.count(f"#map .role-{role}") for role in ("p", "t", "gateway")] == [2, 2, 2]
    assert page.script("return performance.getEntriesByType('resource')") == []


def test_users_text_stays_text(page, run, downloads):
    page.open(run)
    assert page.text("#description") == MARKUP
    assert page.texts(".test summary")[0] == "✓" + MARKUP
    assert "w1 · </script><b>" in page.texts(".node-label")
    assert page.count("b") == page.count("button.call b") and page.count("script") == 2

    page.click("#save-map")
    [saved] = wait_until(lambda: list(downloads.glob("*.svg")), "the saved map")
    assert "w1 · </script><b>" in [element.text for element in ElementTree.parse(saved).iter()]


def test_a_picked_call_is_drawn_on_its_channels_with_its_own_ladder(page, run, module_cli):
    page.open(run)
    pick_call(page, 1)
    call = calls_of(run)[1]
    assert sorted(page.texts(".chip")) == sorted(f"λ{hop['channel']}" for hop in call["hops"])
    assert page.each("#map .light.picked", "e.dataset.call") == ["back"] * 5
    assert page.each("#map .light:not(.picked)", "e.dataset.call") == ["there"] * 5
    assert page.overlaps(f"{LABELS}, #map .glyph") == page.overlaps(".heads text") == []
    assert page.texts(".column") == ["bob", "e1", "eg", "wg", "w1", "alice"]
    assert page.texts(".session") == [session["kind"].upper() for session in call["sessions"]]

    messages = trace(module_cli, run, "--call", "back", "--no-keep-alives")
    assert page.texts(".rung .name") == [m["message"] for m in messages if m["message"] != "Ack"]


def test_a_filter_shows_or_hides_its_messages(page, cli, stored_run):
    """On a stored run: in a new one, every acknowledgement may have ridden on another message."""
    cli("report", stored_run)
    messages = trace(cli, stored_run, "--call", "c1", "--no-keep-alives")
    acks = [m["frame"] for m in messages if m["message"] == "Ack"]
    others = [m["frame"] for m in messages if m["message"] != "Ack"]
    page.open(stored_run)
    assert page.texts(".filters label") == ["RSVP", "RSVP Ack"]
    assert frames_shown(page) == others
    page.click(".filters label:last-child input")
    assert frames_shown(page) == sorted(others + acks)
    page.click(".filters label:first-child input")
    assert frames_shown(page) == acks


def test_two_calls_of_one_name_keep_their_own_messages(page, run, module_cli):
    page.open(run)
    frames = []
    for index, source in [(0, "alice"), (2, "bob")]:
        pick_call(page, index)
        assert page.texts(".column")[0] == source
        frames += frames_shown(page)
    messages = trace(module_cli, run, "--call", "there", "--no-keep-alives")
    assert frames == [m["frame"] for m in messages if m["message"] != "Ack"]


def test_the_slider_replays_discovery_calls_and_faults(page, run):
    def state():
        known = page.each("#map .link", "Number(e.style.getPropertyValue('--known'))")
        return sum(known), page.count("#map .light"), page.count("#map .fault")

    page.open(run)
    page.find("#slider").send_keys(Keys.END)
    assert page.each("#map .link.cut", "e.dataset.link") == ["w1--wg"] and state()[2] == 1
    page.find("#slider").send_keys(Keys.HOME)
    assert state() == (0, 0, 0) and "The lab starts" in page.text("#narration")
    page.click("#later")
    assert state() == (5, 0, 0) and page.text("#narration") == "The lab has converged."

    sweep = """
        const slider = document.getElementById("slider");
        return Array.from({length: 1001}, (_, place) => {
          slider.value = 2 * place;
          slider.dispatchEvent(new Event("input"));
          return document.querySelectorAll("#map .light").length;
        });"""
    lights = page.script(sweep)
    assert max(lights) == 10 and 0 in lights[lights.index(10) :]
    assert set(lights[: lights.index(5)]) > {0}, "a call comes up hop by hop"

    page.find("#slider").send_keys(Keys.HOME)
    page.click("#play")
    wait_until(lambda: state()[0] == 5, "the replay to reach convergence")


def test_a_message_shows_its_fields_purpose_and_section(page, run, module_cli):
    page.open(run)
    pick_call(page, 0)
    first, second, *_ = (
        m for m in trace(module_cli, run, "--call", "there") if m["message"] != "Ack"
    )
    open_message(page, first)
    assert page.text("#message h2") == "RSVP Path"
    assert re.fullmatch(r"\w.*\. RFC \d+, section [\d.]+.*", page.text(".purpose"))
    tna = first["fields"]["generalized_uni"]["destination_tna"]
    assert page.text('[data-field="generalized_uni.destination_tna"]') == f"{tna} bob"
    assert len(page.texts(".fields th")) >= len(first["fields"])
    page.driver.switch_to.active_element.send_keys(Keys.DOWN)
    heading = "{source} → {destination} · frame {frame}".format(**second)
    assert page.text("#message .top p") == heading


@pytest.mark.parametrize("index, call, source", [(0, "there", "wg"), (1, "back", "e1")])
def test_a_gateway_shows_both_messages_with_the_mapped_fields(
    page, run, module_cli, index, call, source
):
    page.open(run)
    pick_call(page, index)
    messages = trace(module_cli, run, "--call", call)
    open_message(
        page, next(m for m in messages if (m["source"], m["destination"]) == (source, "eg"))
    )
    assert page.text('.tabs [aria-pressed="true"]') == "Through eg"

    ason = ["generalized_uni.destination_tna", "generalized_uni.source_tna"]
    gmpls = ["session.destination", "sender_template.address"]
    sides = [ason, gmpls] if call == "there" else [gmpls, ason]
    for number in (0, 1):
        cells = sorted(page.each(f"td.b{number}", "[e.cellIndex, e.dataset.field, e.textContent]"))
        assert [field for _, field, _ in cells] == [side[number] for side in sides]
        assert cells[0][2] == cells[1][2]
    notes = " ".join(page.texts(".mappings li"))
    assert (
        ("CALL_ID is added" in notes) == ("becomes the egress label" in notes) == (call == "back")
    )


def test_a_node_or_a_link_shows_its_own_messages(page, run, module_cli):
    page.open(run)
    page.click('[data-node="bob"]')
    wanted = trace(module_cli, run, "--node", "bob", "--no-keep-alives")
    frames = [m["frame"] for m in wanted if m["message"] != "Ack"]
    assert frames_shown(page) == frames[:250]
    page.open((run / "report.html").as_uri() + "#link=wg--eg")
    assert page.texts(".column") == ["wg", "eg"]
    assert {"Config", "Test", "OPEN", "UPDATE"} <= set(page.texts(".rung .name"))


def report_of_unstarted(cli, lab):
    """The map needs only lab.json, and any lab file is one."""
    folder = cli.folder / "unstarted"
    folder.mkdir()
    (folder / "lab.json").write_text(json.dumps(lab))
    assert cli.json("report", folder) == {"report": str(folder / "report.html")}
    return folder


def without_positions(lab):
    for node in lab["nodes"].values():
        node.pop("position", None)
    return lab


@pytest.mark.parametrize(
    "name, strip",
    [
        ("cost266-triangular", dict),
        ("cost266-triangular", without_positions),
        ("ponni-hierarchy", dict),
        ("keihanna", without_positions),
    ],
)
def test_every_label_is_shown_and_none_overlaps(page, cli, name, strip):
    lab = strip(shipped_lab(name))
    folder = report_of_unstarted(cli, lab)
    for size in SIZES:
        page.open(folder, *size)
        assert page.count(".node-label") == len(lab["nodes"])
        assert page.count(".region-name") == len(set(page.texts(".region")))
        assert page.overlaps(f"{LABELS}, #map .glyph") == []


def test_positions_are_kept_even_across_the_date_line(page, cli):
    places = {"tokyo": [140, 36], "guam": [145, 13], "honolulu": [-158, 21], "seattle": [-122, 48]}
    lab = make_lab(
        {"sea": ("ason", "tokyo:t guam:t honolulu:t seattle:t twin:t client:p island:t")},
        ["tokyo guam", "guam honolulu", "honolulu seattle", "seattle twin", "twin client"],
    )
    for name, position in {**places, "twin": places["seattle"]}.items():
        lab["nodes"][name]["position"] = position
    page.open(report_of_unstarted(cli, lab))
    at = {name: page.boxes(f'[data-node="{name}"]')[0] for name in places}
    assert sorted(places, key=lambda name: at[name]["x"]) == list(places)
    assert sorted(places, key=lambda name: at[name]["y"]) == "seattle tokyo honolulu guam".split()
    assert page.count(".node-label") == 7 and page.overlaps(f"{LABELS}, #map .glyph") == []


def test_a_domain_is_not_shaded_over_anothers_node(page, cli):
    lab = make_lab(
        {"in": ("ason", "hub:gateway"), "out": ("ason", "a:gateway b:t c:t")},
        ["a b", "b c", "c a", "a hub"],
    )
    for name, position in {"a": [0, 0], "b": [9, 0], "c": [4, 9], "hub": [4, 3]}.items():
        lab["nodes"][name]["position"] = position
    page.open(report_of_unstarted(cli, lab))
    under = """document.elementsFromPoint(e.getBoundingClientRect().x, e.getBoundingClientRect().y)
        .filter((shape) => shape.matches(".region"))[0].textContent.split("\\n")[0]"""
    assert page.each("#map .glyph", under) == ["in", "out", "out", "out"]


def test_a_crowded_map_shows_more_labels_when_zoomed(page, cli):
    lab = cli.json("generate", "random:250,domains=5")
    page.open(report_of_unstarted(cli, lab))
    assert page.count("#map .node") == len(lab["nodes"])
    assert 0 < page.count(".node-label") < len(lab["nodes"]) and page.overlaps(LABELS) == []
    for _ in range(4):
        page.click("#zoom-in")
    page.settle()
    assert page.count(".node-label") == len(lab["nodes"]) and page.overlaps(LABELS) == []


def test_a_long_capture_keeps_its_start_and_its_end_and_says_so(page, run, cli):
    folder = shutil.copytree(run, cli.folder / "long")
    capture = folder / "capture.pcapng"
    once = trace(cli, run, "--no-keep-alives")
    capture.write_bytes(capture.read_bytes() * 60)
    cli("report", folder)
    lines = (folder / "report.html").read_text().splitlines()
    kept = [json.loads(line)["frame"] for line in lines if line.startswith('{"frame"')]
    listed = cli("trace", folder, "--no-keep-alives").stdout.splitlines()
    all_of_them = [int(line.split()[0]) for line in listed]
    assert len(once) < len(kept) < len(all_of_them)
    assert {*all_of_them[: len(once)], *all_of_them[-100:]} <= set(kept)

    page.open((folder / "report.html").as_uri() + "#node=w1")
    assert f"{len(all_of_them):,}" in page.texts("#figures dd")
    assert "asonlab trace DIR --node w1" in page.text("#subject .note")


def test_damaged_files_give_what_is_left_and_a_warning(page, run, cli):
    folder = shutil.copytree(run, cli.folder / "damaged")
    (folder / "results.json").write_text('{"tests": [')
    events = (folder / "events.jsonl").read_bytes()
    (folder / "events.jsonl").write_bytes(b"</script>\xff\nnull\n" + events[:-5])
    (folder / "capture.pcapng").write_bytes((run / "capture.pcapng").read_bytes()[:-7])
    cli("report", folder)
    page.open(folder)
    warnings = " ".join(page.texts("#warnings li"))
    assert all(words in warnings for words in ["results.json", "cut short", "2 lines left out"])
    assert page.count("button.call") == 4 and page.count(".rung") > 0


def test_a_folder_without_a_run_is_refused(cli):
    assert "has no lab.json" in cli("report", cli.folder, status=2).stderr
    (cli.folder / "lab.json").write_text("{")
    assert "lab.json:1" in cli("report", cli.folder, status=2).stderr
    assert not (cli.folder / "report.html").exists()
