"""Celery and redis-py through failovers. FailoverLibraryTests describes the arguments, the variables and the files."""
import itertools
import os
import sys
import time

import redis

password, database, proxy = os.environ["PASSWORD"], int(os.environ["DATABASE"]), os.environ.get("PROXY")
sentinels = [("127.0.0.1", int(port)) for port in os.environ.get("SENTINELS", "").split()]


def note(file, job):
    with open(file, "a") as lines:
        lines.write(f"{job}\n")


def produce(add, failures):
    for number in itertools.takewhile(lambda _: not os.path.exists("../stop"), itertools.count()):
        queue = ["busy", "parked"][number % 2]
        try:
            add(queue, f"{queue}:{number}")
            note("accepted", f"{queue}:{number}")
        except failures as error:
            print(error, file=sys.stderr)
        time.sleep(0.02)


def use_redis_py(_):
    if sentinels:
        finder = redis.Sentinel(sentinels, sentinel_kwargs={"password": password}, password=password, db=database)
        client = finder.master_for("mymaster")
    else:
        client = redis.Redis("127.0.0.1", int(proxy), password=password, db=database)
    produce(lambda _, job: client.rpush("jobs", job), redis.RedisError)


def use_celery(role, queue=None):
    from celery import Celery
    from kombu.exceptions import OperationalError

    app = Celery(broker=";".join(f"sentinel://:{password}@{host}:{port}/{database}" for host, port in sentinels)
                 or f"redis://:{password}@127.0.0.1:{proxy}/{database}")

    # A job that a worker has fetched and not acknowledged goes back to its queue after the time-out, by default an hour.
    app.conf.task_acks_late = True
    app.conf.broker_transport_options = {"visibility_timeout": 1}
    if sentinels:
        app.conf.broker_transport_options.update(master_name="mymaster", sentinel_kwargs={"password": password})

    @app.task(name="note")
    def task(job):
        note("done", job)

    if role == "work":
        app.worker_main(["worker", "--pool=solo", f"--queues={queue}", f"--hostname={queue}", "--without-mingle"])
    else:
        produce(lambda queue, job: task.apply_async([job], queue=queue), (OperationalError, redis.RedisError))


{"redis-py": use_redis_py, "celery": use_celery}[sys.argv[1]](*sys.argv[2:])
