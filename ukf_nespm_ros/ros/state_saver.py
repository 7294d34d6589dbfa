"""Writes the filter's state to resume.file from a thread, so that no sample waits for the disk."""

from concurrent.futures import Future, ThreadPoolExecutor

from ..core.timeline import Mission
from ..logs.files import StateFile


class StateSaver:
    """Resumes a mission from its file, and saves the mission whenever it has changed."""

    def __init__(self, file: StateFile, mission: Mission) -> None:
        self._file, self._mission = file, mission
        self._writer = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._saved = self._progress()
        self.problem = ""
        file.hand_to(mission)

    def save(self) -> None:
        """Start a write, unless the previous write is still running."""
        if self._writing and self._writing.done():
            error, self._writing = self._writing.exception(), None
            self.problem = f"resume.file cannot be written: {error}" if error else ""
        if self._writing is None and (self.problem or self._saved != self._progress()):
            self._saved = self._progress()
            self._writing = self._writer.submit(self._file.save, self._mission.to_save())

    def close(self) -> None:
        """Write the last state, and wait until the write has finished."""
        self._writing = None
        self.save()
        self._writer.shutdown()

    def _progress(self) -> tuple[float, int]:
        return self._mission.logbook.now, len(self._mission.events)
