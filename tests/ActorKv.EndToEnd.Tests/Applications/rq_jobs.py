"""Queues jobs for a real `rq worker`, and prints the id of each one that was accepted.

It creates the file "midway" when the server may be killed, and finishes once the file "restarted" is there.
The worker is inside a job by then: RQ itself drops a job if it is cut off between popping and registering it.
"""
import os
import subprocess
import sys
import time

import redis
import rq


def until(condition):
    while not condition():
        time.sleep(0.01)


def double(number):
    if number == 3:
        open("holding", "w").close()
        until(lambda: os.path.exists("restarted"))
    return number * 2


def add(queue, numbers):
    jobs = []
    for number in numbers:
        try:
            jobs.append(queue.enqueue("rq_jobs.double", number))
            os.write(1, f"\naccepted {queue.name} {jobs[-1].id} {number}\n".encode())  # One write, as the worker shares the pipe.
        except redis.ConnectionError:
            until(lambda: os.path.exists("restarted"))
    return jobs


def main():
    url = f"redis://127.0.0.1:{sys.argv[1]}"
    queue = rq.Queue(connection=redis.from_url(url))
    worker = subprocess.Popen(["/usr/bin/rq", "worker", "--quiet", "--url", url, "--path", os.path.dirname(__file__)], stdout=sys.stderr)
    try:
        jobs = add(queue, range(15))
        until(lambda: os.path.exists("holding"))
        open("midway", "w").close()
        jobs += add(queue, range(15, 35))
        until(lambda: os.path.exists("restarted"))
        jobs += add(queue, range(35, 40))
        until(lambda: jobs[-1].is_finished or worker.poll() is not None)
        for job in jobs:
            assert job.result == job.args[0] * 2, job
    finally:
        worker.kill()


if __name__ == "__main__":
    main()
