"""The fenced blocks of a manual page."""

import re


def blocks(page):
    """Each block's language, the file that it stands for if any, and its text."""
    fences = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    for kind, file, text in fences:
        named = re.match(r"# (\S+\.toml)\n", text) if kind == "toml" else None
        yield kind, named[1] if named else file, text
