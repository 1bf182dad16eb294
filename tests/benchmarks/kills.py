"""Kill runs at random moments, disturb their files, and resume: the same bytes, or a clear refusal.

python -m tests.benchmarks.kills [KILLS [SEED]]

The seed fixes what is drawn. Where in a run a signal lands also depends on the machine.
"""

import os
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import redirect_stdout, suppress
from pathlib import Path

import mpsymint as ms
from mpsymint.cli.main import main
from mpsymint.integrator import run
from mpsymint.records import recorder
from mpsymint.truth import agreement

RUN_SECONDS = 0.15
SIGNALS = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT)
MAP = "run sun-jupiter-saturn --scheme SABA2 --step 100 --digits 20 --steps {steps}"
LINES = (
    ("run", MAP + " --every {every}"),
    ("run", MAP),
    ("run --settle", MAP + " --every {every} --settle"),
    ("truth", "truth sun-jupiter-saturn --digits 20 --until {steps}00 --every {every}00"),
)
FILE, CHECKPOINT, ERRORS = Path("run.csv"), Path("run.csv.checkpoint"), Path("errors.txt")


def start(line):
    """Forked, so that the time goes into the run and not into imports."""
    ready, tell = os.pipe()
    sys.stdout.flush()
    if process := os.fork():
        os.close(tell)
        os.read(ready, 1)
        os.close(ready)
        return process
    status = 70
    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        os.dup2(os.open(ERRORS, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), 2)
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
        os.close(tell)
        status = main([*line.split(), "--workers", "1"])
    except KeyboardInterrupt:  # before or after the command
        status = 130
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def finish(process):
    status, errors = os.waitstatus_to_exitcode(os.waitpid(process, 0)[1]), ERRORS.read_text()
    assert "Traceback" not in errors, errors
    return status, errors


def calibrated(template):
    """A command that takes about RUN_SECONDS on this machine, that time, and its file."""
    steps = 40
    main([*template.format(steps=steps, every=1).split(), "--workers", "1", "-o", str(FILE), "--force"])
    while True:
        line = f"{template.format(steps=steps, every=steps // 37)} -o {FILE}"
        began, used = time.monotonic(), sum(os.times()[2:4])
        assert finish(start(f"{line} --force")) == (0, "")
        if sum(os.times()[2:4]) - used >= RUN_SECONDS:
            return line, time.monotonic() - began, FILE.read_bytes()
        steps += steps // 2


def replace(path, content):
    Path("copy").write_bytes(content)
    os.replace("copy", path)


def disturb(draw, earlier):
    path = draw.choice([FILE, CHECKPOINT])
    how = draw.choice(
        ["replaced by a copy", "replaced by an older copy", "cut", "removed", "edited", "added to"]
    )
    with suppress(FileNotFoundError):
        content = path.read_bytes()
        if how == "replaced by a copy":
            replace(path, content)
        elif how == "replaced by an older copy":
            replace(path, earlier.get(path, content))
        elif how == "cut":
            os.truncate(path, draw.randint(0, draw.choice([len(content), min(len(content), 900)])))
        elif how == "removed":
            path.unlink()
        elif how == "added to":
            with open(path, "ab") as file:
                file.write(b"1,2,3\n")
        else:  # among the rows: an edited header is a request for another run
            first = content.find(b"\nt,") + 1 if path == FILE else 1
            if not 0 < first < len(content):
                return None
            with open(path, "r+b") as file:
                file.seek(draw.randrange(first, len(content)))
                file.write(b"7")
        return f"{'file' if path == FILE else 'checkpoint'} {how}"
    return None


def check_not_taken_for_whole(whole):
    with suppress(ms.InputError):
        ms.load_trajectory(FILE, partial=True)
        assert FILE.read_bytes() == whole, "a file that differs was taken for a whole one"


def trial(draw, case, counts, wanted):
    """One run, killed up to three times, and then left to finish."""
    kind, (line, seconds, whole) = case
    disturbed, earlier = [], {}
    for _ in range(min(draw.randint(1, 3), wanted - counts["kills"])):
        resuming, sent = FILE.exists(), draw.choice(SIGNALS)
        when = draw.choice(["never", "never", "during", "after"])
        wait = draw.uniform(0, seconds / 2 if resuming else seconds)
        process = start(f"resume {FILE}" if resuming else f"{line} --force")
        time.sleep(wait / 2)
        for path in (FILE, CHECKPOINT):
            with suppress(FileNotFoundError):
                earlier.setdefault(path, path.read_bytes())
        time.sleep(wait / 4)
        disturbed += [disturb(draw, earlier)] if when == "during" else []
        time.sleep(wait / 4)
        os.kill(process, sent)
        status, errors = finish(process)
        if status < 0 or "interrupted" in errors:  # or else it had ended by itself
            counts.update(["kills", f"kills by {sent.name}", f"kills of {'resume' if resuming else kind}"])
        disturbed += [disturb(draw, earlier)] if when == "after" else []
        check_not_taken_for_whole(whole)
    disturbed = list(filter(None, disturbed))
    counts.update(["runs", *(f"disturbances: {what}" for what in disturbed)])
    counts["runs disturbed"] += bool(disturbed)
    began = FILE.exists() or "file removed" in disturbed
    status, errors = finish(start(f"resume {FILE}" if began else f"{line} --force"))
    if status == 0:
        assert FILE.read_bytes() == whole, f"other bytes after {disturbed}: {line}"
        counts["runs ending in the same bytes"] += 1
        return
    # A refusal is right only if the header, which says what to compute, is lost.
    assert status == 2 and errors.startswith("mpsymint: error:") and errors.count("\n") == 1, errors
    assert {"file removed", "file cut"} & set(disturbed), errors
    assert not FILE.exists() or b"\nt," not in FILE.read_bytes(), errors
    counts[f"runs refused, the {'header cut' if FILE.exists() else 'file removed'}"] += 1


def campaign(wanted=300, seed=0):
    recorder.CHECKPOINT_SECONDS = RUN_SECONDS / 15
    run.SLICE_SECONDS = agreement.SLICE_SECONDS = RUN_SECONDS / 30
    folder, counts = tempfile.mkdtemp(), Counter()
    os.chdir(folder)  # and it is kept if a trial fails
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere):
        cases = [(kind, calibrated(template)) for kind, template in LINES]
    while counts["kills"] < wanted:
        for path in Path().iterdir():
            path.unlink()
        draw = random.Random(f"{seed} {counts['runs']}")
        trial(draw, cases[counts["runs"] % len(cases)], counts, wanted)
    shutil.rmtree(folder)
    return counts


if __name__ == "__main__":
    for name, count in sorted(campaign(*map(int, sys.argv[1:])).items()):
        print(f"{count:5}  {name}")
