"""The command's servers, each in a process of its own on loopback."""

import http.client
import json
import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager


class Server:
    def __init__(self, process, port):
        self.process, self.port, self.url = process, port, f"http://127.0.0.1:{port}/"

    def ask(self, path, body=None, **headers):
        """The status and the JSON of the answer. Anything but bytes is sent as JSON."""
        data = (
            body if body is None or isinstance(body, bytes) or hasattr(body, "__next__") else json.dumps(body)
        )
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(
                "GET" if body is None else "POST", path, data, {"Content-Type": "application/json"} | headers
            )
            response = connection.getresponse()
            return response.status, json.loads(response.read())
        finally:
            connection.close()

    def until(self, path, is_so):
        for _ in range(1200):
            if is_so(found := self.ask(path)[1]):
                return found
            time.sleep(0.05)
        raise AssertionError(found)

    def stop(self):
        """Its exit status, and what else it has logged."""
        self.process.terminate()
        return self.process.wait(60), self.process.stderr.read()


@contextmanager
def started(*arguments, token="", port=0):
    command = [sys.executable, "-m", "smered_rs", *map(str, arguments), "--port", str(port)]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=os.environ | {"SMERED_TOKEN": token}
    ) as process:
        try:
            line = process.stderr.readline()
            found = re.search(r"http://127.0.0.1:(\d+)/", line)
            assert found, line
            yield Server(process, int(found[1]))
        finally:
            process.kill()
