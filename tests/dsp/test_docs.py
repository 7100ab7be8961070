"""The example on the tracking page prints what it says."""

import re

from tests.conftest import ROOT


def test_the_python_example(capsys):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "tracking.md").read_text("utf-8"), re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("# ")[2]
