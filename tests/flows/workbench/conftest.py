import threading
import time
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest

from loadlife_flows.starting import write_example
from loadlife_flows.workbench.opening import WorkbenchServer, listen
from loadlife_flows.workbench.state import WorkbenchState


@dataclass
class Opened:
    """A workbench that is served by a thread of this process."""

    path: Path
    state: WorkbenchState
    address: str
    client: httpx.Client

    def settle(self):
        deadline = time.monotonic() + 120
        while self.state.worker.current:
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def act(self, do, **keys):
        reply = self.client.post("act", json={"do": do, **keys})
        self.settle()
        return reply

    def page(self, name, **query):
        """As it is once the work that it asks for is done."""
        while True:
            self.settle()
            reply = self.client.get(f"page/{name}", params=query)
            assert reply.status_code == 200, reply.text
            if not reply.json()["working"]:
                return reply.json()["html"]

    def poll_disk(self):
        self.client.get("status")
        self.settle()


@pytest.fixture
def crane(tmp_path):
    """The tutorial's campaign: a bench, two logs with a knock at 412 s, a hinge and a weld."""
    return write_example("tutorial", tmp_path / "crane")


@pytest.fixture
def open_workbench():
    running = []

    def start(path, workspace=None, settle=True):
        listener, state = listen(0), WorkbenchState(path, workspace)
        server = WorkbenchServer(state, listener)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        root = server.address.replace("?token=", "") + "/"
        client = httpx.Client(base_url=root, timeout=60, trust_env=False)
        running.append((server, thread, client))
        started = Opened(path, state, server.address, client)
        if settle:
            started.settle()
        return started

    yield start
    for server, thread, client in running:
        client.close()
        server.state.close()
        server.should_exit = True
        thread.join()
        assert server.state.worker.has_ended(60)


@pytest.fixture
def opened(open_workbench, crane):
    return open_workbench(crane)
