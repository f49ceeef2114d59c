"""The runs that a sweep has finished, kept so that it can be killed at any moment and resumed."""

import json
import os
import sys
from pathlib import Path
from typing import Any, Self

from halocline.errors import InputError
from halocline.experiments.sweeps.grid import FORMAT, Job

NAME = "journal.jsonl"


class Journal:
    """One line of JSON for each finished run. A line that a kill cut short is dropped.

    Args:
        folder: New, empty, or one that this sweep has written to before. Runs may have been added
            to the sweep since.
        jobs: The sweep's runs.
        overwrite: Whether to start afresh in a folder that holds anything else.
    """

    def __init__(self, folder: Path, jobs: list[Job], overwrite: bool) -> None:
        path = folder / NAME
        if not overwrite and not path.exists() and folder.is_dir() and any(folder.iterdir()):
            raise InputError(f"--out: {folder} is not empty. Choose another, or add --overwrite.")
        folder.mkdir(parents=True, exist_ok=True)
        self._file = path.open("a+b")
        try:
            self._lock(folder)
            self.outcomes = {} if overwrite else self._read(path)
            if others := set(self.outcomes) - {job.key for job in jobs}:
                raise InputError(
                    f"--out: {folder} holds {len(others)} run(s) that are not in this sweep, or "
                    "whose scenario has changed. Choose another folder, or add --overwrite."
                )
        except InputError:
            self._file.close()
            raise
        if overwrite:
            self._file.truncate(0)

    def add(self, job: Job, outcome: dict[str, Any]) -> None:
        self._file.write(json.dumps({"format": FORMAT, "key": job.key} | outcome).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self.outcomes[job.key] = outcome

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def _read(self, path: Path) -> dict[str, dict[str, Any]]:
        self._file.seek(0)
        content = self._file.read()
        whole, outcomes = content[: content.rfind(b"\n") + 1], {}
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                entry = json.loads(line)
                outcomes[entry["key"]] = {k: entry[k] for k in ("success", "reason", "metrics")}
            except (ValueError, LookupError, TypeError):
                raise InputError(f"{path}, line {number}: damaged. Delete the line.") from None
        self._file.truncate(len(whole))
        return outcomes

    def _lock(self, folder: Path) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"--out: another sweep is writing to {folder}.") from None
            except OSError:  # Some network file systems have no locks.
                pass
