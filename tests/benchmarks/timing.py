import time


def best_times(tasks, rounds, clock=time.perf_counter):
    """The least seconds of each task, over interleaved rounds, so that all meet the same noise."""
    best = dict.fromkeys(tasks, float("inf"))
    for _ in range(rounds):
        for name, task in tasks.items():
            began = clock()
            task()
            best[name] = min(best[name], clock() - began)
    return best
