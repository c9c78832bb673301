"""Whole campaigns through the engine, with their verdicts and reports."""

import loadlife

LINE = "curve = { slope = 3, range = '71 MPa', cycles = 2e6 }\n"


def run(folder, text):
    (folder / "campaign.toml").write_text(text, encoding="utf-8")
    return loadlife.run(folder)


def doubts_in(results):
    """Each warning's code, and whether it undermines any table."""
    return {each["code"]: bool(each["undermines"]) for each in results["warnings"]}
