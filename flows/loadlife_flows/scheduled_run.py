"""The process of one scheduled run: `python -m ... FLOW_RUN_ID PARAMETERS_AS_JSON`.

A process of its own gives all its memory back, and its crash does not end `serve`.
"""

from __future__ import annotations

import gc
import json
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import UUID

from loadlife_flows.children import end_with_parent
from loadlife_flows.terminal import tell

if TYPE_CHECKING:
    from loadlife.engine.reporting import Finished


def log(campaign: object, text: str, style: str = "") -> None:
    tell(f"{datetime.now():%Y-%m-%d %H:%M:%S} {campaign}: {text}", style)


def main(flow_run_id: UUID, parameters: dict[str, Any]) -> None:
    end_with_parent()
    gc.set_threshold(100_000, 20, 20)
    from prefect.client.orchestration import get_client
    from prefect.flow_engine import run_flow

    from loadlife_flows.announcing import deliver_records
    from loadlife_flows.failures import explain, language_of
    from loadlife_flows.flow import campaign_flow

    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(flow_run_id)
    try:
        answer: Any = run_flow(campaign_flow, flow_run=flow_run, parameters=parameters)
    except Exception as error:
        lines = explain(error, language_of(Path(parameters["campaign"])))
        for line in lines or [f"a fault in loadlife, {error!r}; the UI has its traceback"]:
            log(parameters["campaign"], f"error: {line}", "red")
    else:
        _log_outcome(parameters["campaign"], answer.unquote())
    finally:
        deliver_records()


def _log_outcome(campaign: str, finished: Finished) -> None:
    from loadlife.engine.stages import SET_ASIDE
    from loadlife_flows.display import describe_changes

    results = finished.results
    if held := finished.held_workbook_message():
        log(campaign, f"warning: {held}", "bold yellow")
    if not finished.written:
        log(campaign, "nothing has changed")
        return
    for warning in results["warnings"]:
        if warning["code"] == SET_ASIDE:
            log(campaign, f"warning: {warning['message']}", "bold yellow")
    *earlier, latest = results["history"]
    log(campaign, f"run {latest['run']} wrote {finished.report}", "green")
    for line in describe_changes(latest, earlier[-1] if earlier else None, results["language"]):
        tell(f"  {line}")


if __name__ == "__main__":
    main(UUID(sys.argv[1]), json.loads(sys.argv[2]))
