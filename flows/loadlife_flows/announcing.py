"""What a run tells the Prefect server: a summary for its UI, and events for automations."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import ArtifactCreate
from prefect.events import emit_event
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run

from loadlife.engine.history import newly
from loadlife.engine.job import Job
from loadlife.engine.reporting import Finished
from loadlife.store.files import key_of
from loadlife.store.runs import Verdict
from loadlife.texts import say
from loadlife_flows.display import describe_changes, describe_doubt
from loadlife_flows.failures import explain

REQUIREMENT_EVENTS: dict[Verdict, str] = {
    "not-met": "loadlife.requirement.unmet",
    "unproven": "loadlife.requirement.unproven",
}
RUN_FAILED = "loadlife.run.failed"
MOST_LINES = 200
DELIVERY_TIMEOUT_S = 10


def label_of(campaign: Path) -> str:
    """A name that Prefect accepts, and that stays when the campaign is edited."""
    folder = campaign.parent.name if campaign.stem == "campaign" else campaign.stem
    words = re.sub(r"[^\w-]+", "-", folder).strip("-")[:40]
    return f"{words or 'campaign'}-{key_of(str(campaign))[:6]}"


def summary(finished: Finished) -> None:
    create_markdown_artifact(summary_markdown(finished), description="Summary")


def summary_markdown(finished: Finished) -> str:
    from loadlife.engine.answers import headlines

    results = finished.results
    state = "Report" if finished.written else "Nothing has changed. Report"
    lines = [f"# {_text(results['name'])}", "", _text(f"{state}: {finished.report}"), ""]
    if not finished.written:
        return "\n".join(lines)
    if rows := headlines(results):
        keys = ("item", "question", "answer", "requirement")
        lines += [_row(say(f"report.label.{key}", results["language"]) for key in keys)]
        lines += ["|---|---|---|---|"]
        for row in rows[:MOST_LINES]:
            answer = f"{row.answer} ({row.detail})" if row.detail else row.answer
            lines.append(_row([row.where, row.question, answer, row.judgement]))
        doubts = [
            f"{row.where}: {describe_doubt(doubt, row.where, results['language'])}"
            for row in rows
            for doubt in row.doubts
        ]
        lines += _section("Doubts", doubts)
    *earlier, latest = results["history"]
    changes = describe_changes(latest, earlier[-1] if earlier else None, results["language"])
    lines += _section("Changes", changes)
    warnings = [f"{warning['where']}: {warning['message']}" for warning in results["warnings"]]
    return "\n".join(lines + _section("Warnings", warnings))


def answers(job: Job, finished: Finished, task_runs: Mapping[str, UUID | None]) -> None:
    """An artifact on each table's task. Its key stays, so the UI lists it from run to run."""
    from loadlife.engine.answers import headlines

    rows, language = headlines(finished.results), finished.results["language"]
    campaign = label_of(job.campaign.origin.path)
    with get_client(sync_client=True) as client:
        for where, own in groupby(rows if finished.written else (), lambda row: row.where):
            lines = [f"### {_text(where)}"]
            for row in own:
                doubts = [describe_doubt(doubt, where, language) for doubt in row.doubts]
                more = [row.detail, row.judgement, *row.advice, *row.accepted, *doubts]
                lines += ["", f"{_text(row.question)}: **{_text(row.answer)}**", ""]
                lines += [f"- {_text(line)}" for line in more if line]
            # A key holds only small Latin letters, digits and hyphens.
            key = re.sub(r"[^a-z0-9]+", "-", f"{where}-{key_of(where)[:4]}-{campaign}".lower())
            client.create_artifact(
                ArtifactCreate(
                    key=key,
                    type="markdown",
                    description=_text(where),
                    data="\n".join(lines),
                    flow_run_id=flow_run.id,
                    task_run_id=task_runs.get(where),
                )
            )


def alerts(job: Job, finished: Finished) -> None:
    """Once for each part that has become due or used up. After a renewal it may come again."""
    about = {"run": finished.results["history"][-1]["run"], "report": str(finished.report)}
    standing = {
        key_of(it["event"], it["where"], it["about"]): it
        for it in finished.results.get("alerts", ())
    }
    told = job.history.announced_alerts()
    for alert in (alert for key, alert in standing.items() if key not in told):
        payload = {"where": alert["where"], **alert["about"], **alert["figures"], **about}
        resource = _resource(job.campaign.origin.path)
        emit_event(f"loadlife.{alert['event']}", resource=resource, payload=payload)
    job.history.mark_alerts_announced(standing)


def requirements(job: Job, finished: Finished) -> None:
    """Once for each that has stopped being met, even if a run without this server found it."""
    history = finished.results["history"]
    about = {"run": history[-1]["run"], "report": str(finished.report)}
    for verdict, event in REQUIREMENT_EVENTS.items():
        for where in newly(verdict, history, since=job.history.announced()):
            doubts = history[-1].get("doubts", {}).get(where, [])
            kind, _, name = where.partition(".")
            judged: Any = dict(finished.results)[kind]
            advice = {key: judged[name].get(key) for key in ("firm", "shortfall", "would_meet")}
            payload = {"where": where, "verdict": verdict, "doubts": doubts, **advice, **about}
            emit_event(event, resource=_resource(job.campaign.origin.path), payload=payload)
    job.history.mark_announced(history[-1]["run"])


def failure(campaign: str, error: BaseException, tasks: Sequence[str] = ()) -> None:
    """`tasks` are those that failed, each named after its table or its stage."""
    stopped = not isinstance(error, Exception)
    lines = ["the run was stopped by a signal"] if stopped else explain(error)
    lines = lines or [f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())]
    payload = {"error": "\n".join(lines), "tasks": list(tasks)}
    emit_event(RUN_FAILED, resource=_resource(Path(campaign)), payload=payload)


def deliver_records() -> None:
    """Send the queued events and logs while the server is still there."""
    EventsWorker.drain_all(timeout=DELIVERY_TIMEOUT_S)
    APILogWorker.drain_all(timeout=DELIVERY_TIMEOUT_S)


def _resource(campaign: Path) -> dict[str, str]:
    return {
        "prefect.resource.id": f"loadlife.campaign.{label_of(campaign)}",
        "prefect.resource.name": str(campaign),
    }


def _section(title: str, items: list[str]) -> list[str]:
    bullets = [f"- {_text(item)}" for item in items[:MOST_LINES]]
    return ["", f"## {title}", "", *bullets] if items else []


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(_text, cells))} |"


def _text(words: str) -> str:
    """Names from the user's files make no link, image, tag or table cell."""
    return re.sub(r"[\\`*_\[\]<>|&~#!$:@]", r"\\\g<0>", " ".join(words.split()))
