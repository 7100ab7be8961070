import os

import pytest

from positioning import InputError
from receiver.formats.output import atomic_output, refuse_overwriting
from tests.receiver.formats.samples import save


def test_a_failure_leaves_the_old_file_and_no_litter(tmp_path):
    path = save(tmp_path / "out.csv", "old")
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as stream:
        stream.write("new")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_links_and_permissions_are_kept(tmp_path):
    path = save(tmp_path / "out.csv", "old")
    path.chmod(0o640)
    (link := tmp_path / "link.csv").symlink_to(path)
    with atomic_output(link) as stream:
        stream.write("new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with atomic_output(pipe) as stream:
            stream.write("new")
        assert reader.read() == "new"


def test_an_input_is_protected_under_any_name(tmp_path):
    given = save(tmp_path / "in.csv", "data")
    os.link(given, tmp_path / "hard.csv")
    for output, inputs in ((given, [None, given]), (tmp_path / "hard.csv", [given]), (given, [tmp_path])):
        with pytest.raises(InputError, match="also an input"):
            refuse_overwriting(output, inputs)
    refuse_overwriting(save(tmp_path / "earlier.csv", "result"), [given, "-"])


@pytest.mark.parametrize(
    ("name", "message"), [("a.sigmf-data", "is a recording"), (".", "is a folder"), ("no/out.csv", "no folder")]
)
def test_other_bad_outputs_are_refused(tmp_path, name, message):
    save(tmp_path / "a.sigmf-data", "samples")
    with pytest.raises(InputError, match=message):
        refuse_overwriting(tmp_path / name, [])
