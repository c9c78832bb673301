"""The process of our own Prefect server: `python -m ... HOME lasting|passing PORT...`.

It prints its port at once, and an empty line when it is ready. A lasting server keeps its
database and has the UI and the scheduler. A passing one serves one run and then removes HOME.
"""

from __future__ import annotations

import asyncio
import gc
import os
import shutil
import socket
import sys
from contextlib import suppress
from pathlib import Path

from loadlife_flows.children import end_with_parent

HOST = "127.0.0.1"


def main(home: Path, lasting: bool, ports: list[int]) -> None:
    end_with_parent(lambda: None if lasting else shutil.rmtree(home, ignore_errors=True))
    listener = _listen(ports)
    port = listener.getsockname()[1]
    print(port, flush=True)
    os.environ |= _settings(home, f"http://{HOST}:{port}", lasting)
    # Start-up makes a great many objects and no garbage.
    gc.disable()
    asyncio.run(_serve(listener, lasting))


def _listen(ports: list[int]) -> socket.socket:
    for port in ports:
        with suppress(OSError):
            return socket.create_server((HOST, port))
    print(0, flush=True)
    sys.exit(1)


def _settings(home: Path, address: str, lasting: bool) -> dict[str, str]:
    shared = {
        "PREFECT_API_URL": f"{address}/api",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
        # By default any web page that the user opens could call the API.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"{address},{address.replace(HOST, 'localhost')}",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        # An automation needs blocks to send a message; a single run needs none.
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(lasting),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(lasting),
    }
    for_ui = {
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    }
    unread = ("EVENT_PERSISTER", "TASK_RUN_RECORDER", "TRIGGERS")
    for_one_run = {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in unread}
    return shared | (for_ui if lasting else for_one_run)


async def _serve(listener: socket.socket, lasting: bool) -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    app = create_app(ephemeral=not lasting)
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=[HOST, "localhost"])
    if not lasting:
        await _create_tables()
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="on"))
    serving = asyncio.create_task(server.serve([listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.01)
    gc.freeze()
    gc.enable()
    if server.started:
        print(flush=True)
        # Nobody reads the pipe from here on.
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    await serving


async def _create_tables() -> None:
    """A database that is never upgraded need not go through Prefect's hundred migrations."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            # The other indexes are only for speed, and Prefect declares one of them twice.
            for index in (index for index in table.indexes if index.unique):
                await connection.execute(CreateIndex(index))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2] == "lasting", [int(port) for port in sys.argv[3:]])
