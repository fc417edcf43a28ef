"""SIGTERM during an export."""

import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

from tests.servers import free_port, running

SERVER = """
import sys, time
from flask import Flask
from callbacks.server import launch, options
from concurrent.futures import ThreadPoolExecutor

def export():
    yield "begun"
    ThreadPoolExecutor().submit(time.sleep, 60).result()  # as a long job's step does

server = Flask("slow")
server.config["MAX_CONTENT_LENGTH"] = 1000
server.get("/")(lambda: "")
server.get("/export")(export)
launch.serve(server, options.parse(sys.argv[1:]))
"""


def seconds_to_stop(kind):
    port = free_port()
    command = [sys.executable, "-c", SERVER, "--port", str(port), "--server", kind]
    url = f"http://127.0.0.1:{port}/"
    with running(command, url) as server, urllib.request.urlopen(f"{url}export") as response:
        assert response.read(5) == b"begun"
        began = time.monotonic()
        server.terminate()
        assert server.wait(10) == 0
        return time.monotonic() - began


def test_both_servers_are_gone_within_five_seconds():
    with ThreadPoolExecutor() as pool:
        assert max(pool.map(seconds_to_stop, ["waitress", "gunicorn"])) < 5
