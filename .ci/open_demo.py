"""Open the demo with the command that is given, and fetch what a browser would."""

import json
import re
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener


def fetch(address: str) -> str:
    with build_opener(ProxyHandler({})).open(address, timeout=60) as reply:
        return reply.read().decode()


def check(address: str) -> None:
    origin, token = address.split("/?token=")
    files = re.findall(rf'(?:src|href)="(/{token}/[^"#]+)"', fetch(address))
    assert files and all(fetch(origin + path) for path in files), files
    deadline = time.monotonic() + 300
    while (page := json.loads(fetch(f"{origin}/{token}/page/answers")))["working"]:
        assert time.monotonic() < deadline, "the demo's run did not end"
        time.sleep(0.5)
    assert "grapple" in page["html"], page["html"]


command = [sys.argv[1], "open", "demo", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        check(next(line.strip() for line in server.stdout if line.startswith("http")))
    finally:
        server.terminate()
