"""report.html, in headless Chromium. test_view.py has the live page, and test_map.py the map."""

import json
import re
import shutil
from xml.etree import ElementTree

import pytest
from harness import make_lab, trace, wait_until
from selenium.webdriver.common.keys import Keys

MARKUP = "</script><b>&amp;<!--<script>"
LABELS = "#map text"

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


def all_frames(page):
    """A long ladder is drawn only near what is in view, so this scrolls through it."""
    frames = set()
    for top in range(0, page.script("return ladder.scrollHeight"), 2000):
        page.script("ladder.scrollTop = arguments[0]", top)
        page.settle()
        frames.update(frames_shown(page))
    return sorted(frames)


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
    assert page.count("b") == page.count("button.call b") and page.count("script") == 3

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
    assert page.texts(".session text") == [each["kind"].upper() for each in call["sessions"]]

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
        frames += page.each(".rung", "!/ChannelStatus/.test(e.title) && Number(e.dataset.frame)")
    messages = trace(module_cli, run, "--call", "there", "--no-keep-alives")
    assert list(filter(None, frames)) == [m["frame"] for m in messages if m["message"] != "Ack"]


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
          slider.value = (slider.max * place) / 1000;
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
    assert all_frames(page) == [m["frame"] for m in wanted if m["message"] != "Ack"]
    page.open((run / "report.html").as_uri() + "#link=wg--eg&at=e1")
    assert page.texts(".column") == ["wg", "eg"]
    assert {"Config", "Test", "OPEN", "UPDATE"} <= set(page.texts(".rung .name"))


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
    assert "asonlab trace DIR --node w1" in page.text("#omission .note")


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
