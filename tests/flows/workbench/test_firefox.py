"""The main path in the system's Firefox, over WebDriver BiDi.

Playwright drives only its own build of Firefox.
"""

import json
import shutil
import subprocess
from itertools import count

import pytest
from websockets.sync.client import connect

from tests.flows.workbench.browsing import answer

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
pytestmark = [
    pytest.mark.skipif(not FIREFOX, reason="Firefox is not installed"),
    pytest.mark.xdist_group("workbench"),
]

_PATH = """(async () => {
  const found = async (selector) => {
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, 50));
      const it = document.querySelector(`body[data-state=idle] ${selector}`);
      if (it) return it;
    }
  };
  const press = async (selector) => (await found(selector)).click();
  const give = async (selector, value) => {
    const field = Object.assign(await found(selector), { value });
    field.dispatchEvent(new Event("change", { bubbles: true }));
  };
  await press("[data-kind=hinge] .primary");
  await give("#load", "logs.pin");
  for (const [id, value] of [["diameter", 60], ["width", 70], ["wear_limit", 1]]) {
    await give(`#${id}`, value);
  }
  await press("form .primary");
  await press('footer a[href="#save"]');
  await press("[data-do=save]");
  const life = (await found('[data-where="hinge.pivot"] b')).textContent;
  for (const tab of ["records", "bench"]) {
    await press(`nav a[href="#${tab}"]`);
    await found(`main.${tab} [data-drawn=yes]`);
  }
  return life;
})()"""


@pytest.fixture
def firefox(tmp_path):
    """A function that sends a command to the first tab."""
    (profile := tmp_path / "profile").mkdir()
    line = [FIREFOX, "--headless", "--profile", profile, "--remote-debugging-port", "0"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(it.split()[-1] for it in process.stderr if "BiDi listening" in it)
            with connect(f"{address}/session", proxy=None, max_size=None) as socket:
                numbers = count()

                def send(method, **params):
                    socket.send(
                        json.dumps({"id": next(numbers), "method": method, "params": params})
                    )
                    return json.loads(socket.recv(timeout=240))["result"]

                send("session.new", capabilities={})
                yield send
        finally:
            process.terminate()


def test_a_bare_folder_gives_a_hinge_life(open_workbench, crane, firefox):
    crane.unlink()
    opened = open_workbench(crane.parent)
    tab = firefox("browsingContext.create", type="tab")["context"]
    firefox("browsingContext.navigate", context=tab, url=opened.address, wait="complete")
    done = firefox("script.evaluate", expression=_PATH, target={"context": tab}, awaitPromise=True)
    assert done["result"]["value"] == answer(opened.state.kept, "hinge.pivot")
