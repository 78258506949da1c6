"""Time `smered serve` against a saved run of generated people.

python benches/service.py [RECORDS] [--requests 100000] [--reloads 10]
"""

import argparse
import http.client
import json
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import datasets
import numpy as np
import polars as pl
import psutil

import smered_rs as sm

CLIENTS = 8


class Client:
    def __init__(self, port):
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)

    def ask(self, path, row=None):
        body = row and json.dumps({"records": [row]}).encode()
        self._connection.request("POST" if row else "GET", path, body, {"Content-Type": "application/json"})
        return json.loads(self._connection.getresponse().read())


def measure(server, port, path, rows, right, arguments):
    def megabytes():
        return psutil.Process(server.pid).memory_info().rss / 1e6

    client, seconds = Client(port), []
    for row in rows:
        started = time.perf_counter()
        client.ask("/lookup", row)
        seconds.append(time.perf_counter() - started)
    print(
        "one client: {:.1f} ms at the median, {:.1f} at the 99th centile".format(
            *np.quantile(seconds, [0.5, 0.99]) * 1e3
        )
    )

    def hammer(first, is_done):
        own, asked, wrong = Client(port), 0, 0
        while not is_done(asked):
            at = (first + CLIENTS * asked) % len(rows)
            asked, wrong = asked + 1, wrong + (own.ask("/lookup", rows[at]).get("answers") != right[at])
        return asked, wrong

    with ThreadPoolExecutor(CLIENTS) as pool:
        before, started = megabytes(), time.perf_counter()
        enough = [lambda asked: asked >= arguments.requests / CLIENTS] * CLIENTS
        asked, wrong = np.sum(list(pool.map(hammer, range(CLIENTS), enough)), axis=0)
        print(f"{asked:,} requests, {asked / (time.perf_counter() - started):.0f} a second, {wrong} wrong")
        print(f"{before:.0f} MB before, and {megabytes():.0f} MB after")

        done, started = threading.Event(), time.perf_counter()
        clients = [pool.submit(hammer, first, lambda _: done.is_set()) for first in range(CLIENTS)]
        for _ in range(arguments.reloads):
            loaded_at = Client(port).ask("/health")["loaded_at"]
            Path(shutil.copy(path, f"{path}.next")).replace(path)
            while Client(port).ask("/health")["loaded_at"] == loaded_at:
                time.sleep(0.2)
        done.set()
        asked, wrong = np.sum([each.result() for each in clients], axis=0)
        each = (time.perf_counter() - started) / arguments.reloads
        print(
            f"{arguments.reloads} reloads of {each:.1f} s: {asked:,} requests, {wrong} wrong, "
            f"{megabytes():.0f} MB"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", nargs="?", type=int, default=1_000_000)
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--reloads", type=int, default=10)
    arguments = parser.parse_args()
    table = pl.read_parquet(datasets.people(arguments.records)).drop(datasets.TRUTH)
    table = table.sample(fraction=1, shuffle=True, seed=0)
    rows = json.loads(table[:3000].write_json())
    with tempfile.TemporaryDirectory() as folder:
        sm.link(table[3000:], seed=1).save(path := Path(folder) / "run")
        post = sm.load(path)
        right = [post.lookup(row).to_dicts() for row in rows]
        del post
        command = [sys.executable, "-m", "smered_rs", "serve", path, "--port", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            try:
                port = int(re.search(r":(\d+)/", server.stderr.readline())[1])
                measure(server, port, path, rows, right, arguments)
            finally:
                server.terminate()


if __name__ == "__main__":
    main()
