"""One browser for the tests of a file."""

import pytest
from browser import chromium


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
