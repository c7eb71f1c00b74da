"""A lesson has a picture of each lab that it starts, with that lab's nodes, roles and links."""

import re
import xml.etree.ElementTree as ElementTree

import pytest
from harness import ROOT

LESSONS = sorted(path for path in (ROOT / "docs/lessons").glob("*.md") if path.stem != "README")
SVG = "{http://www.w3.org/2000/svg}"


def network_in_picture(path):
    """A node is a group of a shape and a name. A link is a line between two nodes' places."""
    picture = ElementTree.parse(path).getroot()
    roles, names = {}, {}
    for node in picture.findall(f"{SVG}g[@transform]"):
        name = node.findtext(f"{SVG}text")
        roles[name] = node.find(f"{SVG}use").get("href").removeprefix("#")
        names[tuple(re.findall(r"\d+", node.get("transform")))] = name
    links = [
        sorted(names[line.get(f"x{end}"), line.get(f"y{end}")] for end in "12")
        for line in picture.iter(f"{SVG}line")
    ]
    return roles, sorted(links)


def network_in_lab(lab):
    roles = {name: node["role"] for name, node in lab["nodes"].items()}
    return roles, sorted(sorted(link["ends"]) for link in lab["links"])


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_the_pictures_are_true_to_the_labs(cli, lesson):
    text = lesson.read_text()
    files = re.findall(r"^!\[.+\]\((.+)\)", text, re.MULTILINE)
    pictures = [network_in_picture(lesson.parent / file) for file in files]
    labs = set(re.findall(r"^\$ asonlab up (\S+)", text, re.MULTILINE))
    assert labs
    for lab in labs:
        assert network_in_lab(cli.json("check", lab, "--print")) in pictures, lab
