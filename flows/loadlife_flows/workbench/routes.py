"""The workbench's addresses. Each is under the token; see `Guard`."""

from __future__ import annotations

import mimetypes
import re
from collections.abc import Awaitable, Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pydantic import ValidationError
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from loadlife import layout
from loadlife.campaign.document import MAX_BYTES
from loadlife.error_texts import in_language
from loadlife.report.figures.files import png_of, svg_of
from loadlife.report.workbook import workbook_of
from loadlife_flows.workbench import actions, fleet, pages, records
from loadlife_flows.workbench.figures import Figures
from loadlife_flows.workbench.guard import Guard
from loadlife_flows.workbench.state import WorkbenchState, problems_of
from loadlife_flows.workbench.wording import HERE, templates, valid_text, word

# JSON may spell a character of the campaign in six, and an edit brings its base along.
MOST_REQUEST_BYTES = 12 * MAX_BYTES
_BUSY_WAIT_S, _IDLE_WAIT_S = 0.25, 1.5
_LASTING = {"Cache-Control": "private, max-age=86400"}


def application(state: WorkbenchState, token: str, port: int) -> ASGIApp:
    figures = Figures(f"/{token}")

    def first_page(request: Request) -> Response:
        wanted = re.search(r"\b(en|ru)\b", request.headers.get("accept-language", "").lower())
        state.set_language("ru" if wanted and wanted[1] == "ru" else "en", chosen=False)
        shell = templates().get_template("shell.html")
        return HTMLResponse(
            valid_text(
                shell.render(root=f"/{token}", state=state, path=valid_text(str(state.saved.path)))
            )
        )

    def kept_file(request: Request) -> Response:
        name, history = request.path_params["name"], state.history
        run = history.read(request.path_params["number"]) if history else None
        if not (run and name in layout.OUTPUTS and run.has_copy(name, run.folder)):
            raise HTTPException(404)
        return Response(run.read(name), media_type=mimetypes.guess_type(name)[0])

    def page(request: Request, _: bytes) -> Any:
        name = request.path_params["name"]
        return pages.render(state, name, request.query_params, f"/{token}", figures)

    def figure(request: Request) -> Response:
        suffix, found = request.path_params["suffix"], figures.find(request.path_params["key"])
        if not found or suffix not in ("svg", "png"):
            raise HTTPException(404)
        content = svg_of(*found).encode(errors="replace") if suffix == "svg" else png_of(*found)
        return _download(content, f"{found[0].title}.{suffix}")

    def work_list(request: Request) -> Response:
        with state.changed:
            results, fmt = state.shown, pages.formatter_of(state)
        if not (results and (found := fleet.work_list(results, request.query_params, fmt))):
            raise HTTPException(404)
        name = " ".join([found.table.title, found.where.partition(".")[2], found.machine])
        return _download(workbook_of([found.table], fmt), f"{name.strip()}.xlsx")

    def act(request: Request, body: bytes) -> Any:
        return actions.perform(state, body)

    def view(request: Request, body: bytes) -> Any:
        return records.view(state, records.Wanted.model_validate_json(body))

    def select(request: Request, body: bytes) -> Any:
        return records.selection(state, records.Dragged.model_validate_json(body))

    own = [
        Route("/status", _as_json(state, lambda request, _: _status(state, request.query_params))),
        Route("/page/{name}", _as_json(state, page)),
        Route("/act", _as_json(state, act), methods=["POST"]),
        Route("/view", _as_json(state, view), methods=["POST"]),
        Route("/select", _as_json(state, select), methods=["POST"]),
        Route("/run/{number:int}/{name}", kept_file),
        Route("/figure/{key}.{suffix}", figure),
        Route("/work-list.xlsx", work_list),
        Route("/plotly.js", _plotly),
        Route("/report.css", _report_styles),
        Mount("/static", StaticFiles(directory=HERE / "static")),
    ]
    return Guard(
        Starlette(routes=[Route("/", first_page), Mount(f"/{token}", routes=own)]), token, port
    )


def _as_json(
    state: WorkbenchState, answer: Callable[[Request, bytes], Any]
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > MOST_REQUEST_BYTES:
                raise HTTPException(413)
        try:
            content, status = await run_in_threadpool(answer, request, body), 200
        except HTTPException:
            raise
        except ValidationError:
            raise HTTPException(422) from None
        except Exception as error:
            said = (str(in_language(it, state.language)) for it in problems_of(error))
            content, status = {"error": valid_text("\n".join(said))}, 400
        return Response(
            to_json(content, inf_nan_mode="null"), status, media_type="application/json"
        )

    return endpoint


def _status(state: WorkbenchState, query: Mapping[str, str]) -> dict[str, Any]:
    """Answered as soon as there is a version after the one that the page has."""
    with state.changed:
        state.changed.wait_for(
            lambda: str(state.version) != query.get("after") or state.closed,
            _BUSY_WAIT_S if state.worker.current else _IDLE_WAIT_S,
        )
        if state.closed:
            raise HTTPException(503)
        state.poll_disk()
        task, work = state.worker.current, None
        if task:
            stage = "cancelling" if task.cancelled and state.stopped else task.stage
            text = " ".join([word(state.language, f"stage.{stage}"), task.table]).strip()
            work = {"text": text, "share": task.done / task.total if task.total else None}
        return {"version": state.version, "work": work}


def _download(content: bytes, name: str) -> Response:
    safe = quote(re.sub(r'[\\/:*?"<>|\s]+', " ", valid_text(name)))
    headers = {"Content-Disposition": f"attachment; filename*=utf-8''{safe}"}
    return Response(content, headers=headers, media_type=mimetypes.guess_type(name)[0])


def _plotly(request: Request) -> Response:
    # Found without importing the package, of which only the script is used.
    package = find_spec("plotly")
    assert package and package.origin
    return FileResponse(
        Path(package.origin).parent / "package_data/plotly.min.js", headers=_LASTING
    )


def _report_styles(request: Request) -> Response:
    """The report's own, nested so that they reach only what is printed from its blocks."""
    styles = templates().get_template("report.css").render()
    return Response(f".report {{\n{styles}\n}}", media_type="text/css")
