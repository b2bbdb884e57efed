"""Write the site's help tables into the manual, so that the two cannot differ.

python -m tools.manual
"""

import re
from pathlib import Path

from app import manual

DOCS = Path(__file__).resolve().parent.parent / "docs"
MARK = "<!-- From app/manual.py -->\n"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    columns = {
        " ".join(f"`{name}`" for name in names.split()): text for names, text in manual.COLUMNS.items()
    }
    found = {}
    for name, heading, rows in (
        ("sheet.md", "Columns | Meaning", columns),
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
