"""Work on a thread of its own. It must not touch Blender's data, which only the main thread may."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Result = TypeVar("Result")
Progress = Callable[[float], None]


class Cancelled(Exception):
    pass


class Job(Generic[Result]):
    def __init__(self, work: Callable[[Progress], Result]) -> None:
        self.progress = 0.0
        self._is_cancelled = False
        self._outcome: list[Result] = []
        self._error: Exception = Cancelled()
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def cancel(self) -> None:
        self._is_cancelled = True

    def result(self) -> Result:
        """Waits for it, and raises what the work raised."""
        self._thread.join()
        if self._is_cancelled:
            raise Cancelled
        if not self._outcome:
            raise self._error
        return self._outcome[0]

    def _run(self, work: Callable[[Progress], Result]) -> None:
        try:
            self._outcome.append(work(self._report))
        except (Cancelled, ValueError, OSError, MemoryError, RuntimeError) as error:
            self._error = error

    def _report(self, done: float) -> None:
        if self._is_cancelled:
            raise Cancelled
        self.progress = done
