"""The `loadlife` command. Each command imports what it needs, so that start-up stays short."""

import gc
import os
import re
import signal
import sys
from contextlib import redirect_stdout
from contextvars import ContextVar
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from loadlife.errors import InputError
from loadlife_flows.failures import Status, report_failure
from loadlife_flows.terminal import counted, show, show_json, spell_bytes, tell

app = typer.Typer(
    help="From wear benches and strain-gauge records to life and reliability forecasts.",
    epilog="Exit status: 0 done, 2 bad input, 3 a requirement is not met, 1 a fault in loadlife.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_CAMPAIGN: ContextVar[Path | None] = ContextVar("campaign", default=None)
"""That of the command, whose mistakes are told in its language."""


def _note_campaign(path: Path) -> Path:
    _CAMPAIGN.set(path)
    return path


CampaignPath = Annotated[
    Path,
    typer.Argument(
        metavar="CAMPAIGN", help="The campaign file, or its folder.", callback=_note_campaign
    ),
]
WorkspacePath = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder of the store and the reports.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def _require_dask(address: str | None) -> str | None:
    if address is not None and find_spec("prefect_dask") is None:
        raise InputError("--dask needs an extra", 'Install it from a clone: pip install ".[dask]".')
    return address


DaskAddress = Annotated[
    str | None,
    typer.Option(
        metavar="[ADDRESS]",
        help="Read records and compute studies on Dask: a local cluster, or that at ADDRESS.",
        callback=_require_dask,
    ),
]


class Document(StrEnum):
    campaign = "campaign"
    results = "results"


class FileFormat(StrEnum):
    parquet = "parquet"
    csv = "csv"


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        show(f"loadlife {version('loadlife')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="By default this one, or ./NAME.")
    ] = None,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Write an example: demo, papers, crane or fleet."),
    ] = None,
) -> None:
    """Draft a campaign file from the records in a folder."""
    from loadlife_flows.starting import write_draft, write_example

    if example is None:
        path = write_draft(folder or Path())
        show(f"Wrote {path}\nFill in what it marks, then: loadlife check {_quoted(path)}")
    else:
        path = write_example(example, folder or Path(example))
        show(f"Wrote {path}\nNext: loadlife run {_quoted(path)}")


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A record in any format we read.")],
    read: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Override what is detected, as `read` does."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a file is read: format, channels, units, statistics."""
    from loadlife.tools.inspection import inspect_file, parse_read_options
    from loadlife_flows.display import show_inspection

    with redirect_stdout(sys.stderr):
        found = inspect_file(file, parse_read_options(read or []))
    if as_json:
        show_json(found)
    else:
        show_inspection(found)


@app.command()
def check(campaign: CampaignPath, as_json: AsJson = False) -> None:
    """Find a campaign's mistakes without computing or storing anything."""
    from loadlife.engine.checking import check_tables
    from loadlife.engine.loading import load_campaign

    with redirect_stdout(sys.stderr):
        loaded = load_campaign(campaign)
        check_tables(loaded.state())
    files = {
        reference.label: len(loaded.origin.find(it for _, it in table.file_patterns()))
        for reference, table in loaded.tables.items()
    }
    if as_json:
        show_json({"name": loaded.name, "tables": {at: {"files": n} for at, n in files.items()}})
        return
    for where, count in files.items():
        show(f"{where}: {counted(count, 'file')}" if count else where)
    show(f"No mistakes found in {loaded.origin.path.name}.", "green")


@app.command()
def run(
    campaign: CampaignPath,
    workspace: WorkspacePath = None,
    direct: Annotated[
        bool, typer.Option("--direct", help="Without Prefect: quicker, with equal results.")
    ] = False,
    as_json: AsJson = False,
    dask: DaskAddress = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 for an unproven requirement too.")
    ] = False,
) -> None:
    """Answer a campaign's questions and write its report."""
    from loadlife.engine.job import open_job
    from loadlife.engine.loading import load_campaign
    from loadlife.engine.run import run_direct
    from loadlife.store.runs import verdicts_of
    from loadlife_flows.display import show_results
    from loadlife_flows.progress import shown_progress

    if direct and dask:
        raise InputError("--dask works through Prefect", "Leave out --direct or --dask.")
    loaded = load_campaign(campaign)
    with redirect_stdout(sys.stderr), shown_progress() as progress:
        if direct:
            with open_job(loaded, workspace, progress) as job:
                finished = run_direct(job)
        else:
            from loadlife_flows.orchestrated import run_orchestrated

            finished = run_orchestrated(loaded, workspace, progress, dask)
    if as_json:
        show_json(finished.results)
    else:
        show_results(finished.results)
    words = "Report" if finished.written else "Nothing has changed. Report"
    (tell if as_json else show)(f"{words}: {finished.report}")
    if held := finished.held_workbook_message():
        tell(f"warning: {held}", "bold yellow")
    verdicts = verdicts_of(finished.results["history"][-1])
    if unproven := [where for where, verdict in verdicts.items() if verdict == "unproven"]:
        tell(f"Requirement unproven: {', '.join(unproven)}", "bold yellow")
    if unmet := [where for where, verdict in verdicts.items() if verdict == "not-met"]:
        tell(f"Requirement not met: {', '.join(unmet)}", "bold red")
    if unmet or (strict and unproven):
        raise typer.Exit(Status.UNMET)


@app.command(name="open")
def open_in_browser(
    campaign: CampaignPath,
    workspace: WorkspacePath = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="By default any free one.", show_default=False)
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Look at the records, try changes and compare runs, in a browser."""
    from loadlife_flows.workbench.opening import open_workbench

    open_workbench(campaign, workspace, port, browser=not no_browser)


@app.command()
def serve(
    campaigns: Annotated[
        list[Path], typer.Argument(metavar="CAMPAIGN...", help="Each with a [schedule] table.")
    ],
    workspace: WorkspacePath = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Of the UI: 4200 if free, else any.")
    ] = None,
    dask: DaskAddress = None,
) -> None:
    """Run campaigns on their schedules until stopped."""
    from loadlife_flows.serving import serve_campaigns

    try:
        serve_campaigns(campaigns, workspace, port, dask)
    except KeyboardInterrupt:
        tell("Stopped.")


@app.command()
def history(
    campaign: CampaignPath,
    workspace: WorkspacePath = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Only the latest N runs.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show past runs: how each forecast moved, and why."""
    from loadlife.engine.job import workspace_of
    from loadlife.engine.loading import load_heading
    from loadlife.store.history import History
    from loadlife_flows.display import show_history

    loaded = load_heading(campaign)
    folder = workspace_of(loaded, workspace)
    folder.refuse_newer_format()
    kept = History(folder.root)
    runs = []
    for number in kept.numbers()[-(last or 0) :]:
        if found := kept.read(number):
            runs.append(found.summary)
        else:
            tell(f"warning: the record of run {number} is damaged", "yellow")
    if as_json:
        show_json({"history": runs})
    elif runs:
        show_history(runs, loaded.language)
    else:
        show(f"There is no run in {folder.root}")


@app.command()
def export(
    campaign: CampaignPath,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the files go.")],
    workspace: WorkspacePath = None,
    file_format: Annotated[FileFormat, typer.Option("--format")] = FileFormat.parquet,
    only: Annotated[
        list[str] | None, typer.Option(metavar="WHAT", help="tables, samples, cycles or figures.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files there.")] = False,
) -> None:
    """Write the report's tables and figures, the calibrated samples and the rainflow cycles."""
    from loadlife.engine.job import open_job
    from loadlife.engine.loading import load_campaign
    from loadlife.tools import exporting
    from loadlife_flows.progress import Lines

    with open_job(load_campaign(campaign), workspace, Lines()) as job:
        sources = exporting.gather_sources(job, only or ())
    for path, rows in exporting.write_all(job.campaign, sources, folder, file_format, overwrite):
        show(str(path) if rows is None else f"{path}: {counted(rows, 'row')}")


@app.command()
def prune(
    campaign: CampaignPath,
    workspace: WorkspacePath = None,
    keep: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Also remove all but the latest N runs.")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
) -> None:
    """Remove stored data that no kept run needs. Your records are never touched."""
    from loadlife.engine.job import open_job, workspace_of
    from loadlife.engine.loading import load_heading
    from loadlife.tools.pruning import find_surplus, remove_surplus
    from loadlife_flows.progress import Lines

    loaded = load_heading(campaign)
    folder = workspace_of(loaded, workspace)
    if not folder.exists:
        show(f"There is no run in {folder.root}")
        return
    with open_job(loaded, workspace, Lines()) as job:
        surplus = find_surplus(job, keep)
        if not (surplus.runs or surplus.files):
            show("Nothing to remove: the kept runs need all that is stored.")
            return
        runs, files = counted(len(surplus.runs), "run"), counted(len(surplus.files), "stored file")
        show(f"To remove from {folder.root}: {runs} and {files}, {spell_bytes(surplus.bytes)}.")
        if yes or _agrees("Remove them?"):
            remove_surplus(job, surplus)
            show("Removed.")
        else:
            show("Nothing was removed. --yes removes without asking.")


@app.command()
def schema(document: Annotated[Document, typer.Argument(metavar="campaign|results")]) -> None:
    """Print the JSON Schema of the campaign file or of results.json."""
    from loadlife.engine.schemas import campaign_schema, results_schema

    show_json(campaign_schema() if document is Document.campaign else results_schema())


def main() -> None:
    # Imports make most of the objects, and none of the garbage: collecting less often is quicker.
    gc.set_threshold(400_000, 20, 20)
    # To find its plug-ins, pydantic would read the metadata of every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = _report_unraisable
    status = execute(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


def execute(arguments: list[str]) -> int:
    """Run one command line, and return its exit status."""
    _CAMPAIGN.set(None)
    try:
        app(_with_dask_address(arguments), prog_name="loadlife")
    except SystemExit as stop:
        # Typer turns Ctrl-C into this status without a word.
        if stop.code == Status.INTERRUPTED:
            return report_failure(KeyboardInterrupt())
        return int(stop.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        return report_failure(error, _CAMPAIGN.get())
    return Status.DONE


def _report_unraisable(event: "sys.UnraisableHookArgs") -> None:
    """asammdf's clean-up after a damaged file would print a traceback below our own message."""
    if not str(getattr(event.object, "__module__", "")).startswith("asammdf"):
        sys.__unraisablehook__(event)


def _with_dask_address(arguments: list[str]) -> list[str]:
    """Typer has no option whose value may be left out, so a bare --dask is given one here."""
    following = [*arguments[1:], ""]
    return [
        "--dask=local" if word == "--dask" and not re.search(r"://|:\d+$", after) else word
        for word, after in zip(arguments, following, strict=False)
    ]


def _agrees(question: str) -> bool:
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        show()
        return False


def _quoted(path: Path) -> str:
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'
