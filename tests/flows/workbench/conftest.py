import threading
import time
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest

from loadlife_flows.starting import write_example
from loadlife_flows.workbench.opening import WorkbenchServer, listen, open_state
from loadlife_flows.workbench.state import WorkbenchState
from tests.flows.workbench.browsing import CHROMIUM, settled

VIEWPORT = {"width": 1366, "height": 700}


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
        listener, state = listen(0), open_state(path, workspace)
        server = WorkbenchServer(state, listener)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        root = server.address.replace("?token=", "") + "/"
        client = httpx.Client(base_url=root, timeout=60, trust_env=False)
        running.append((server, thread, client))
        started = Opened(state.saved.path, state, server.address, client)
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


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def visit(browser):
    """Whatever a test does, no request may go elsewhere, and nothing may be logged."""
    contexts, strays = [], []

    def open_page(opened, tab, locale="en-GB", may_log=""):
        contexts.append(context := browser.new_context(viewport=VIEWPORT, locale=locale))
        context.set_default_timeout(60_000)
        home = opened.address.partition("?")[0]
        context.on("request", lambda it: it.url.startswith(home) or strays.append(it.url))
        page = context.new_page()
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda it: (may_log and may_log in str(it)) or strays.append(str(it)))
        page.goto(f"{opened.address}#{tab}")
        return settled(page)

    yield open_page
    for context in contexts:
        context.close()
    assert strays == []


@pytest.fixture
def opened(open_workbench, crane):
    return open_workbench(crane)
