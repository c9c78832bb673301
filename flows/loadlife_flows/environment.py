"""Prefect reads its settings when it is imported, so they are put in the environment first."""

from __future__ import annotations

import os
import tomllib
from pathlib import Path

API_URL = "PREFECT_API_URL"
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
_SETTINGS_FILES = (".env", "prefect.toml", "pyproject.toml")
_OF_OUR_SERVER = {
    # Each saves a request that makes a new server build all of its routes.
    "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "false",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
}


def configured_server() -> str | None:
    return os.environ.get(API_URL) or None


def has_readable_settings(folder: Path) -> bool:
    """Whether Prefect can be imported in this folder: it fails on a file that is not UTF-8."""
    try:
        for path in filter(Path.is_file, (folder / name for name in _SETTINGS_FILES)):
            text = path.read_text("utf-8")
            if path.suffix == ".toml":
                tomllib.loads(text)
    except (OSError, ValueError):
        return False
    return True


def switch_off_telemetry() -> None:
    for key, value in NO_TELEMETRY.items():
        os.environ.setdefault(key, value)


def use_home(home: Path) -> None:
    """Keep Prefect quiet, and away from the user's own profile and database."""
    if not configured_server():
        # What the user has set is meant for another server.
        for key in [key for key in os.environ if key.upper().startswith("PREFECT_")]:
            del os.environ[key]
    switch_off_telemetry()
    os.environ |= {
        "PREFECT_HOME": str(home),
        "PREFECT_PROFILES_PATH": str(home / "profiles.toml"),
        "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
        # Its logs still reach the server and its UI.
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
        "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    }
    os.environ.pop("PREFECT_PROFILE", None)
    # A company's proxy cannot reach this machine's loopback, and must not see the traffic.
    direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    for key in ("NO_PROXY", "no_proxy"):
        os.environ[key] = f"{direct},127.0.0.1" if direct else "127.0.0.1"


def use_own_server(api_url: str) -> None:
    os.environ |= {API_URL: api_url, **_OF_OUR_SERVER}
