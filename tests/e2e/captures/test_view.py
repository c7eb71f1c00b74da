"""`asonlab view`: the report page, live."""

import contextlib
import http.client
import re
import signal
import subprocess

from browser import chromium
from harness import PATIENCE, make_lab, wait_until

LAB = make_lab(
    {"a": ("obgp", "pa:p ga:gateway"), "b": ("obgp", "gb:gateway pb:p")},
    ["pa ga", "ga gb", "gb pb"],
)


@contextlib.contextmanager
def viewing(cli, *options):
    """Gives the process and its port."""
    with cli.popen("view", *options, stdout=subprocess.PIPE) as view:
        try:
            yield view, int(re.search(r"http://127\.0\.0\.1:(\d+)/", view.stdout.readline())[1])
        finally:
            view.terminate()


def ask(port, path="/", method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, PATIENCE)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def test_a_call_and_a_cut_appear_without_a_reload(cli):
    lab = cli.up(LAB)
    with viewing(cli) as (view, port), chromium(cli.folder) as page:
        page.open(f"http://127.0.0.1:{port}/")
        assert page.text("#verdict") == "Live" and page.count("#map .light, #map .fault") == 0

        lab("call add c1 pa pb")
        wait_until(lambda: page.count("#map .light") == 3, "the call on the map")
        page.script("document.querySelector('button.call').click()")
        wait_until(lambda: "Confirmation" in page.texts(".rung .name"), "the call's ladder")
        lab("link cut ga gb")
        wait_until(
            lambda: page.each("#map .cut[data-link]", "e.dataset.link") == ["ga--gb"], "a cut"
        )
        lab("link mend ga gb")
        lab("node kill pb")
        wait_until(lambda: page.each("#map .dead", "e.dataset.node") == ["pb"], "a killed node")
        assert page.count("#map .fault") == 0 and page.text("#subject h2") == "Call c1"
        assert page.errors() == []

        lab.down()
        assert view.wait(PATIENCE) == 0
        wait_until(lambda: page.text("#verdict") == "No longer live", "the page to notice")
        assert page.count("#map .node") == 4


def test_the_server_only_gives_the_page_and_only_to_loopback(cli):
    lab = cli.up(LAB)
    with viewing(cli) as (view, port):
        listening = subprocess.check_output(["ss", "-Hltn", f"sport = :{port}"], text=True)
        assert [line.split()[3] for line in listening.splitlines()] == [f"127.0.0.1:{port}"]
        for host in ["localhost", "LOCALHOST:8080", f"127.0.0.1:{port}"]:
            assert ask(port, Host=host)[0] == 200
        for host in ["example.org", "localhost.example.org", "127.0.0.1:80@example.org", ""]:
            assert ask(port, Host=host)[0] == ask(port, "/data", Host=host)[0] == 403
        for path in ["/lab.json", "/../lab.json", "/logs/"]:
            assert ask(port, path)[0] == 404
        for method in ["POST", "PUT", "DELETE"]:
            assert ask(port, method=method)[0] in (405, 501)
        assert ask(port, method="HEAD")[:2] == (200, b"")

        def is_unchanged():
            return ask(port, "/data", **{"If-None-Match": ask(port, "/data")[2]["ETag"]})[0] == 304

        wait_until(is_unchanged, "an idle lab to send nothing again")
        assert "choose another --port" in lab("view --port", port, status=2).stderr
        view.send_signal(signal.SIGINT)
        assert view.wait(PATIENCE) == 0
    assert lab.json("call add c1 pa pb")["state"] == "up"
