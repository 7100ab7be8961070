from dataclasses import replace

import pytest

from positioning import InputError
from receiver.report import write_report
from tests.receiver.report import runs
from tests.receiver.report.browser import LAPTOP, PHONE, TABLET, chromium, opened

# The size on screen of a plot's smallest text, which is drawn at 10 px. A picture's own size is in points.
SMALLEST_TEXT_PX = "Math.min(...[...document.images].map(image => 10 * image.width / (image.naturalWidth * 0.75)))"


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.mark.parametrize("motion", ["still", "car"])
def test_a_page_reads_well_on_every_screen(browser, tmp_path, motion):
    path, others = tmp_path / "report.html", [runs.solved(motion, "double-difference")]
    write_report(path, runs.solved(motion), truth=runs.truth(motion), others=others, title="<u>" + "long" * 40)
    for size in (LAPTOP, TABLET, PHONE):
        with opened(browser, path, size) as page:
            answer = page.locator(".answer").bounding_box()
            assert answer["y"] + answer["height"] < size[1]
            assert page.evaluate(SMALLEST_TEXT_PX) >= 8.9
            assert page.evaluate("[...document.querySelectorAll('.table')].every(t => t.scrollWidth <= t.clientWidth)")
            shown = page.inner_text("body")
            assert "<b>x" in shown and r"$\frac{$" in shown and "<script>alert(1)</script>" in shown
            assert page.locator("b, u, script").count() == 0


def test_a_long_reason_for_no_fix_stays_on_a_phone_s_screen(browser, tmp_path):
    failure = InputError("/" + "folder" * 50 + "/<img src=http://127.0.0.1:9/a>.csv: is empty.")
    run = replace(runs.solved(), rover=None, solution=None, stopped_at="read", failure=failure)
    write_report(tmp_path / "report.html", run)
    with opened(browser, tmp_path / "report.html", PHONE) as page:
        assert str(failure) in page.inner_text(".answer")
