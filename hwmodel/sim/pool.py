"""What the runner needs of the place where its tasks run."""

from abc import ABC, abstractmethod

from hwmodel.sim.worker import Done, Task, Work


class Pool(ABC):
    """Takes tasks, and gives back their counts in any order."""

    workers: int = 1
    task_seconds: float = 0.25
    """How long a task should take."""
    is_starting: bool = False
    """Whether its workers share this process's kernel cache, and have returned no task yet."""
    is_default: bool = False
    """Whether the user left the choice of workers to the run."""

    @property
    def room(self) -> int:
        """How many tasks should be under way."""
        return 2 * self.workers

    def begin_here(self) -> None:  # noqa: B027
        """Allow the first tasks to run in this process, as workers would only wait for kernels."""

    @abstractmethod
    def submit(self, work: Work, task: Task) -> None:
        """Have a task run."""

    @abstractmethod
    def finished(self) -> list[tuple[Task, list[Done]]]:
        """Return the tasks that have ended since the last call. It may wait for one."""
