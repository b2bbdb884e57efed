"""Write the site's help tables into the manual, so that the two cannot differ.

python -m tools.manual
"""

import re
from pathlib import Path

from adjust.base.messages import Message
from app import manual

DOCS = Path(__file__).resolve().parent.parent / "docs"
MARK = "<!-- From app/manual.py -->\n"


def _as_code(columns: dict[str, Message]) -> dict[str, Message]:
    return {" ".join(f"`{name}`" for name in names.split()): text for names, text in columns.items()}


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    found = {}
    for name, heading, rows in (
        ("sheet.md", "Columns | Meaning", _as_code(manual.COLUMNS)),
        ("terrestrial.md", "Columns | Meaning", _as_code(manual.BOOK_COLUMNS)),
        ("formats.md", "File | Gives", manual.FILES),
    ):
        table = f"{MARK}| {heading} |\n|---|---|\n" + "".join(
            f"| {key} | {text} |\n" for key, text in rows.items()
        )
        before, _, after = (DOCS / name).read_text("utf-8").partition(MARK)
        found[DOCS / name] = before + table + re.sub(r"\A(\|.*\n)*", "", after)
    return found


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
