import random

from hwmodel.sim.pool import Pool


class Shuffling(Pool):
    """Many workers whose tasks end in any order."""

    workers, task_seconds = 9, 0.002

    def __init__(self, seed):
        self.tasks, self.chance, self.most, self.most_jobs = [], random.Random(seed), 0, 0

    def submit(self, work, task):
        self.tasks.append((work, task))
        self.most = max(self.most, len(self.tasks))
        self.most_jobs = max(self.most_jobs, len(task.jobs))

    def finished(self):
        work, task = self.tasks.pop(self.chance.randrange(len(self.tasks)))
        return [(task, work(task))]
