"""Change a campaign, and see what a run changed."""


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def append(path, text):
    path.write_text(path.read_text("utf-8") + text, "utf-8")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def causes(results):
    return [(it["kind"], it["where"], it["names"]) for it in results["history"][-1]["causes"]]
