import re
import shlex
import shutil

import gpxpy

from tests.conftest import ROOT
from tests.receiver.campaign.field import summary


def test_the_example_runs_as_its_readme_says(tmp_path, leofix):
    example = ROOT / "recordings/campaign"
    for path in example.glob("*.toml"):
        shutil.copy(path, tmp_path)
    for line in re.findall(r"^leofix (.*)", (example / "README.md").read_text(), re.MULTILINE):
        leofix(*shlex.split(line))

    rows = [row for row in summary(tmp_path / "campaign-results") if row["method"] == "joint"]
    assert [(row["rover"], row["session"]) for row in rows] == [
        ("tripod", "morning-rover"), ("tripod", "noon-rover"), ("car", "rover"),
    ]  # fmt: skip
    assert all(float(row["rmse_horizontal_m"]) < 1.5 * float(row["bound_95_m"]) < 30 for row in rows)
    drive = gpxpy.parse((tmp_path / "campaign-results/car/rover/fixes-joint.gpx").read_text())
    assert drive.get_track_points_no() == int(rows[-1]["fixes"]) > 200
