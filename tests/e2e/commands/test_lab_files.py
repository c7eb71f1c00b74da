"""Lab files: what is refused and how, what is assigned, the limits, and the schema."""

import copy
import json
import re

import jsonschema
import pytest

from harness import ROOT, SHIPPED_LABS, make_lab, shipped_lab

LAB = """{
  "version": 1,
  "description": "Zürich → 東京",
  "domains": {
    "west": { "model": "ason" },
    "east": { "model": "gmpls-overlay" }
  },
  "nodes": {
    "alice": { "role": "p", "domain": "west" },
    "w1":    { "role": "t", "domain": "west" },
    "wg":    { "role": "gateway", "domain": "west" },
    "eg":    { "role": "gateway", "domain": "east" },
    "bob":   { "role": "p", "domain": "east" }
  },
  "links": [
    { "ends": ["alice", "w1"] },
    { "ends": ["w1", "wg"], "channels": 4 },
    { "ends": ["wg", "eg"] },
    { "ends": ["eg", "bob"] }
  ],
  "scenario": [
    "call add c1 alice bob",
    "expect traffic c1"
  ]
}
"""


def save(cli, content):
    if isinstance(content, dict):
        content = json.dumps(content)
    (cli.folder / "my.json").write_bytes(content.encode() if isinstance(content, str) else content)
    return "my.json"


def completed(cli, content, *options):
    return cli.json("check", save(cli, content), "--print", "--set", "seed=1", *options)


def refusal(cli, content, *options):
    """What `run` says, having started and written nothing."""
    result = cli("run", save(cli, content), *options, status=2)
    assert result.stdout == ""
    assert [path.name for path in cli.folder.iterdir()] == ["my.json"]
    return result.stderr


# What is replaced, by what, and then the line and the message.
SLIPS = [
    ('"channels"', '"chanels"', 17, 'unknown key "chanels"; did you mean "channels"?'),
    ('"scenario"', '"Scenario"', 21, 'did you mean "scenario"?'),
    ('"version"', '"seed"', 2, 'unknown key "seed", which belongs in "settings"'),
    ('"channels": 4', '"converts": true', 17, 'which belongs in an entry of "nodes"'),
    ('"ason"', '"asno"', 5, 'domains.west.model: unknown value "asno"; did you mean "ason"?'),
    ('{ "model": "ason" }', "{}", 5, 'the key "model" is missing'),
    ('"t", "domain": "west"', '"t", "domain": "wets"', 10, 'did you mean "west"?'),
    ('["eg", "bob"]', '["eg", "bbo"]', 19, 'ends[1]: unknown node "bbo"; did you mean "bob"?'),
    ('["eg", "bob"]', '["eg"]', 19, "needs exactly 2 entries"),
    ('["eg", "bob"]', '["eg", "eg"]', 19, "a link joins two nodes"),
    ('["wg", "eg"]', '["w1", "eg"]', 18, "only a gateway links to another domain"),
    (": 4", ': "4"', 17, "without quotes"),
    (": 4", ": 0", 17, "a whole number from 1 to 256"),
    (": 4", ": 4.5", 17, "a whole number"),
    (": 4", ': 4, "wavelengths": [1]', 17, "not both"),
    ('"channels": 4', '"wavelengths": [3, 3]', 17, "3 is listed twice"),
    ('"channels": 4', '"loss": 10', 17, "from 0 to 1"),
    ('"channels": 4', '"ports": [[1, 1]]', 17, "a pair for each of the 8 channels"),
    ('"channels": 4', '"addresses": ["10.9.0.1", "10.9.0.5"]', 17, "one /30"),
    ('"w1":  ', '"w 1":', 10, "is not a valid name"),
    ('"w1":  ', f'"{"w" * 65}":', 10, "1 to 64 letters"),
    ('"w1":  ', '"alice":', 10, "duplicate object key"),
    ('"role": "t"', '"role": "t", "address": "10.1.0"', 10, "a unicast IPv4 address"),
    ('"role": "p"', '"role": "p", "address": "10.9.9.9"', 13, 'node "alice" has 10.9.9.9'),
    ('"role": "t"', '"role": "t", "wait": true', 10, 'or one with a "command"'),
    ('{ "model"', '{ "as": 7, "model"', 6, 'domain "west" has AS 7 already'),
    ('"gmpls-overlay"', '"gmpls-peer", "routing": "ponni"', 6, 'only in an "ason" domain'),
    ('"ason"', '"obgp"', 10, "has no T node"),
    ('"version": 1', '"version": 2, "new": 0', 2, "needs a later release"),
    ('"bob"] }', '"bob"] },,', 19, "remove this comma"),
    ('["eg", "bob"]', "[ /* none */ ,]", 19, "remove this comma"),
    ('"w1"] },', '"w1"] }', 17, "is a comma missing"),
    ('"links"', '# fibres\n"links"', 15, "a comment begins with // or /*"),
    ('"links"', '/ fibres\n"links"', 15, "a comment begins with // or /*"),
    ('"links"', '/* fibres\n"links"', 15, "the comment that begins here is not closed"),
    ('"links"', '/*/ "links"', 15, "the comment that begins here is not closed"),
    ('"links"', '/* /* fibres */\n*/ "links"', 16, "comments do not nest"),
    ('"links"', '"links /* \n', 15, "unexpected newline"),
    ('"channels": 4', '"channels": 1/**/6', 17, "is a comma missing"),
    ('"channels": 4', '"channels": ,', 17, "unexpected token near ','"),
    ('"links"', "'links'", 15, "straight double quotes"),
    ('"links"', "links", 15, "need double quotes"),
    ('"role": "t"', '"role": "t", "converts": True', 10, "in lower case"),
    ('"channels": 4', '"loss": .1', 17, "a digit on each side"),
    ("]\n}\n", "]", 24, "cut short"),
    ("Zürich", "\\u0000", 3, "text cannot hold \\u0000"),
    ("call add", "call ad", 22, 'scenario[0]: unknown command "call ad"; did you mean "call add"'),
    ("alice bob", "alice bbo", 22, 'did you mean "bob"?'),
    ("alice bob", "alice", 22, "DESTINATION is missing"),
    ("alice bob", "alice w1", 22, 'w1 has role "t"'),
    ("alice bob", "alice alice", 22, "cannot call itself"),
    ("alice bob", "alice bob --protcet", 22, 'did you mean "--protect"?'),
    ("alice bob", "alice bob --foo", 22, 'unknown option "--foo"; choose from: --via, '),
    ("call add", "call xyz", 22, 'unknown command "call xyz"; choose from: call add, '),
    ("call add", "cal add", 22, 'did you mean "call add"?'),
    ("expect traffic", "expct", 23, 'unknown command "expct"; did you mean "expect"?'),
    ("call add", "frobnicate", 22, 'unknown command "frobnicate"; see "asonlab --help"'),
    ('"channels"', '"foo_ms"', 17, 'unknown key "foo_ms"; choose from: ends, '),
    ("traffic c1", "traffic c2", 23, 'no earlier step adds a call "c2"; did you mean "c1"?'),
    ("expect traffic c1", "link cut w1 eg", 23, "w1 has no link to eg"),
    ("expect traffic c1", "expect fail call add c2 alice bbo", 23, 'unknown node "bbo"'),
    ("call add", "asonlab call add", 22, 'leaves out the word "asonlab"'),
    ("expect traffic c1", "alice ping bob", 23, "exec alice -- COMMAND..."),
    ("expect traffic c1", "down", 23, "cannot be a step"),
]


@pytest.mark.parametrize("old, new, line, message", SLIPS, ids=[slip[1][:30] for slip in SLIPS])
def test_a_slip_is_told_with_its_place_and_cure(cli, old, new, line, message):
    said = refusal(cli, LAB.replace(old, new))
    assert said.startswith(f"asonlab: my.json:{line}: ") and message in said


def annotated(text):
    """With comments that look like JSON, on every line, and a comma after every last item."""
    text = re.sub(r'(["\]}\d])(\s*)(?=[\]}])', r"\1,\2", text)
    text = text.replace('": ', '" /* "a": [{, **/ : ')
    return '/* one\n   "two\n*/' + text.replace("\n", ' // it\'s "ends": ], /* \\\n') + "// end"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"], ids=["lf", "crlf", "cr"])
def test_comments_and_trailing_commas_change_nothing(cli, encoding, line_end):
    content = annotated(LAB).replace("\n", line_end).encode(encoding)
    assert completed(cli, content) == completed(cli, LAB)


@pytest.mark.parametrize(
    "old, new, line",
    [('"channels"', '"chanels"', 17), ('"bob",', '"bbo",', 19), ("call add", "call ad", 22)]
    + [('"links"', "links", 15), ('"ason"', '"asno"', 5)],
)
def test_an_error_among_comments_has_its_true_line(cli, old, new, line):
    said = refusal(cli, annotated(LAB).replace(old, new))
    assert said.startswith(f"asonlab: my.json:{line + 2}: ")


@pytest.mark.parametrize(
    "text", ["http://example.org/", "a /* b */ c", "/*", "[1,] {,}", 'a \\" // b', "ends in \\"]
)
def test_text_that_looks_like_a_comment_stays(cli, text):
    content = json.dumps({**json.loads(LAB), "description": text}, indent=1)
    assert completed(cli, content.replace("\n", " // and\n"))["description"] == text


def test_comments_are_read_wherever_a_lab_is(cli):
    assert cli.json("check", "-", input=annotated(LAB))["nodes"] == 5
    cli("run", save(cli, annotated(LAB)), "--virtual", "--out", "run")
    stored = cli.folder / "run/lab.json"
    stored.write_text("// a note\n" + stored.read_text())
    cli("report", "run")


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "the file is empty"),
        ("// to do\n/* {} */", "the file is empty but for comments"),
        ("[]", "expected an object"),
        ("<graphml/>", '"asonlab import" makes one'),
        (b"\x7fELF\x02\x01\x01\0\0\0", "is not a text file"),
        (LAB.encode("latin-1", "replace"), "save the file as UTF-8"),
        (LAB.encode("utf-16")[:-1], "begins as UTF-16LE text, but is not"),
        (LAB.replace('"channels"', '"\\u001b[2J"'), 'unknown key "?[2J"'),
    ],
    ids=range(8),
)
def test_a_file_of_another_kind_is_named_as_such(cli, content, message):
    assert message in refusal(cli, content)


def test_a_lab_that_is_not_there(cli):
    assert 'did you mean "keihanna"?' in cli("run", "keihana", status=2).stderr
    assert "a/b.json: no such file" in cli("check", "a/b.json", status=2).stderr
    assert "Is a directory" in cli("check", ".", status=2).stderr
    (cli.folder / "lab.json").touch()
    for typed, meant in {"lab": "lab.json", ".": "./lab.json", "./": "./lab.json"}.items():
        assert f'did you mean "{meant}"?' in cli("check", typed, status=2).stderr


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "utf-32-be"]
)
def test_encoding_line_ends_and_case_do_not_matter(cli, encoding):
    clean = completed(cli, LAB)
    shouted = LAB.replace('"ason"', '"ASON"').replace('"p"', '"P"').replace("gateway", "Gateway")
    assert completed(cli, shouted.replace("\n", "\r\n").encode(encoding)) == clean
    slip = shouted.replace("channels", "chanels").replace("\n", "\r\n")
    assert "my.json:17:" in refusal(cli, slip.encode(encoding))


def test_what_is_left_out_is_assigned(cli):
    lab = completed(cli, LAB.replace('"role": "t"', '"role": "t", "address": "10.1.0.1"'))
    nodes, links = lab["nodes"], lab["links"]
    addresses = [node["address"] for node in nodes.values()]
    addresses += [address for link in links for address in link["addresses"]]
    assert len(set(addresses)) == 13 and nodes["w1"]["address"] == "10.1.0.1"
    assert [domain["as"] for domain in lab["domains"].values()] == [64512, 64513]
    assert [link["channels"] for link in links] == [2, 4, 8, 2]
    assert [node["converts"] for node in nodes.values()] == [False, False, True, True, False]
    defaults = {"discovery": "in-band", "retry_limit_ms": 500, "laser_ms": 0.1, "detect_ms": 10}
    defaults |= {"cross_connect_ms": 0, "time_scale": 1, "tap": "all"}
    assert defaults.items() <= lab["settings"].items()
    assert completed(cli, lab) == lab


def test_the_seed_shuffles_the_ports(cli):
    def ports(seed):
        return [link["ports"] for link in completed(cli, LAB, "--set", f"seed={seed}")["links"]]

    assert ports(5) == ports(5) != ports(6)


def test_set_changes_any_key(cli):
    changes = ["tap=NONE", "links.*.delay_ms=5", "links.2.srlg=[7]", "nodes.w1.label=12"]
    lab = completed(cli, LAB, *(word for change in changes for word in ("--set", change)))
    assert lab["settings"]["tap"] == "none" and lab["nodes"]["w1"]["label"] == "12"
    assert [link["delay_ms"] for link in lab["links"]] == [5] * 4
    assert [link.get("srlg") for link in lab["links"]] == [None, None, [7], None]


def test_set_finds_a_link_by_its_ends_or_as_a_message_writes_it(cli):
    lab = completed(cli, LAB, "--set=links.wg--w1.metric=5", "--set=links[3].metric=7")
    assert [link["metric"] for link in lab["links"]] == [1, 5, 1, 7]


def test_set_gives_new_channels_to_fibres_alone(cli):
    lab = completed(cli, LAB.replace('"channels": 4', '"wavelengths": [3, 5]'))
    lab["links"].append({"ends": ["alice", "carol"]})
    lab["nodes"]["carol"] = {"role": "p", "domain": "west"}
    lab["links"][0]["ports"] = [[70, 71], [72, 73]]
    links = completed(cli, lab, "--set", "links.*.channels=2")["links"]
    assert [link.get("channels") for link in links] == [2, 2, 2, 2, None]
    assert links[0]["ports"] == [[70, 71], [72, 73]] and len(links[2]["ports"]) == 2
    assert "wavelengths" not in links[1]
    assert "channels" not in completed(cli, lab, "--set", "links.0.wavelengths=[9]")["links"][0]
    assert "only a fibre has this key" in refusal(cli, lab, "--set", "links.4.channels=2")


@pytest.mark.parametrize(
    "change, message",
    [
        ("seed", "expected KEY=VALUE"),
        ("sede=1", 'did you mean "seed"?'),
        ("discovery=codde", 'did you mean "coded"?'),
        ("time_scale=0", "from 0.01 to 1000"),
        ("nodes.w2.converts=true", 'did you mean "w1"?'),
        ("links.4.loss=0", "links are numbered from 0"),
    ],
)
def test_a_wrong_set_is_refused(cli, change, message):
    said = refusal(cli, LAB, "--set", change)
    assert said.startswith(f"asonlab: --set {change}: ") and message in said


def ring(nodes, links, **keys):
    members = " ".join(f"t{i}:t" for i in range(nodes))
    fibres = [(f"t{i % nodes} t{(i + 1) % nodes}", keys) for i in range(links)]
    return make_lab({"d": ("ason", members)}, fibres)


def test_the_largest_lab_is_read(cli):
    lab = {**ring(4000, 16000), "scenario": ["sleep 0"] * 100000}
    counts = cli.json("check", save(cli, lab))
    assert (counts["nodes"], counts["links"], counts["steps"]) == (4000, 16000, 100000)


PAST_LIMITS = {
    "larger than the limit of 16 MiB": lambda: LAB + " " * 2**24,
    "nested deeper than the limit of 16": lambda: "[" * 10**6,
    "nodes: has 4001 entries, and the limit is 4000": lambda: ring(4001, 0),
    "links: has 16001 entries, and the limit is 16000": lambda: ring(2, 16001),
    "a whole number from 1 to 256": lambda: ring(2, 1, channels=257),
    "past the limit of 250000 channels": lambda: ring(1000, 1000, channels=256),
    "and the limit is 64999": lambda: ring(2, 300, channels=256),
    "scenario: has 100001 entries": lambda: {**ring(2, 1), "scenario": [""] * 100001},
    "domains: has 1001 entries": lambda: make_lab({f"d{i}": ("ason", "") for i in range(1001)}, []),
}


@pytest.mark.parametrize("message", PAST_LIMITS)
def test_input_past_a_limit_is_refused(cli, message):
    assert message in refusal(cli, PAST_LIMITS[message]())


def test_an_endless_file_is_refused(cli):
    assert "larger than the limit" in cli("check", "/dev/zero", status=2).stderr


@pytest.fixture(scope="module")
def schema():
    document = json.loads((ROOT / "topologies" / "lab.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(document)
    return jsonschema.Draft7Validator(document, format_checker=jsonschema.FormatChecker())


def test_the_shipped_schema_is_the_loaders(cli, schema):
    assert cli.json("schema") == schema.schema, "run `make reference`"


@pytest.mark.parametrize("name", SHIPPED_LABS)
def test_the_schema_accepts_a_shipped_lab(cli, schema, name):
    schema.validate(shipped_lab(name))
    schema.validate(cli.json("check", name, "--print"))


def test_the_schema_and_the_loader_agree_on_each_key(cli, schema):
    """A value that the schema refuses never loads; one that it accepts has the right type."""
    clean, sections = json.loads(LAB) | {"settings": {}}, schema.schema["properties"]
    places = [
        (lambda lab: lab["settings"], sections["settings"]),
        (lambda lab: lab["domains"]["west"], sections["domains"]["additionalProperties"]),
        (lambda lab: lab["nodes"]["alice"], sections["nodes"]["additionalProperties"]),
        (lambda lab: lab["links"][2], sections["links"]["items"]),
    ]
    for find, section in places:
        for key, rule in [*section["properties"].items(), ("unknown", {})]:
            values = [None, True, "a b", [1]]
            values += [word.upper() for word in rule.get("anyOf", [{}])[0].get("enum", [])]
            if "minimum" in rule:
                low, high = rule["minimum"], rule["maximum"]
                values += [low - 1, low, high, high + 1, low + 0.5]
            for value in values:
                lab = copy.deepcopy(clean)
                find(lab)[key] = value
                result = cli("check", "-", input=json.dumps(lab), status=None)
                if schema.is_valid(lab):
                    assert f".{key}: expected" not in result.stderr, (key, value)
                    assert "unknown value" not in result.stderr, (key, value)
                else:
                    assert result.returncode == 2, (key, value)
