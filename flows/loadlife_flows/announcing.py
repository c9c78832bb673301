"""What a run tells the Prefect server: a summary for its UI, and events for automations."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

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
    if finished.written:
        *earlier, latest = results["history"]
        changes = describe_changes(latest, earlier[-1] if earlier else None, results["language"])
        lines += _section("Changes", changes)
    warnings = [f"{warning['where']}: {warning['message']}" for warning in results["warnings"]]
    return "\n".join(lines + _section("Warnings", warnings))


def requirements(job: Job, finished: Finished) -> None:
    """Once for each that has stopped being met, even if a run without this server found it."""
    history = finished.results["history"]
    about = {"run": history[-1]["run"], "report": str(finished.report)}
    for verdict, event in REQUIREMENT_EVENTS.items():
        for where in newly(verdict, history, since=job.history.announced()):
            doubts = history[-1].get("doubts", {}).get(where, [])
            payload = {"where": where, "verdict": verdict, "doubts": doubts, **about}
            emit_event(event, resource=_resource(job.campaign.origin.path), payload=payload)
    job.history.mark_announced(history[-1]["run"])


def failure(campaign: str, error: BaseException) -> None:
    lines = explain(error) or [f"{type(error).__name__}: {error}"]
    emit_event(RUN_FAILED, resource=_resource(Path(campaign)), payload={"error": "\n".join(lines)})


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
