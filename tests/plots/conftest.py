import pytest

import abm
from tests.plots import runs


@pytest.fixture(scope="session")
def run():
    return runs.ageing()


@pytest.fixture(scope="session")
def unusual():
    return runs.unusual()


@pytest.fixture(scope="session")
def folder(run, tmp_path_factory):
    """The shared run with its pictures, under a title that could break a page."""
    titled = runs.with_settings(run, {"title": runs.AWKWARD_TITLE})
    return abm.save(titled, tmp_path_factory.mktemp("runs") / "ageing").folder
