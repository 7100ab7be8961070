"""What a report costs as the run grows, in CPU time against a quarter of an hour's page, and in size."""

import tempfile
import time
from pathlib import Path

from receiver.report import write_report
from tests.receiver.report import runs

HOURS = (0.25, 1, 10)


def main():
    short, path = runs.solved("car"), Path(tempfile.mkdtemp(), "report.html")
    write_report(path, short)  # loads the fonts
    print("hours  observations  CPU s  ratio    MB")
    first_s = None
    for hours in HOURS:
        run = runs.repeated(short, round(hours * 3_600 / runs.DURATION_S))
        began_s = time.process_time()
        write_report(path, run)
        cpu_s = time.process_time() - began_s
        first_s = first_s or cpu_s
        rows = len(run.rover.observations) + len(run.base.observations)
        print(f"{hours:5g} {rows:13,} {cpu_s:6.1f} {cpu_s / first_s:6.2f} {path.stat().st_size / 1e6:5.1f}")
    path.unlink()
    path.parent.rmdir()


if __name__ == "__main__":
    main()
