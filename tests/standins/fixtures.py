"""Import both into a conftest.py to use the pretend radios there."""

import shutil
from contextlib import ExitStack

import pytest

from tests.standins.bench import Bench, Workshop


@pytest.fixture(scope="session")
def workshop(tmp_path_factory):
    made = Workshop(tmp_path_factory.mktemp("standins"))
    yield made
    shutil.rmtree(made.folder)


@pytest.fixture
def plug_in(workshop, tmp_path):
    """Call it with rtlsdr, rtltcp or soapy for a `Bench`, whose programs end with the test."""
    with ExitStack() as stack:
        yield lambda kind: stack.enter_context(Bench(workshop, tmp_path, kind))
