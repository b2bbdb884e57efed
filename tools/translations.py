"""Bring the Portuguese catalogue in step with the source, compile it, and list what is untranslated.

python tools/translations.py
"""

import sys
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_file
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).resolve().parent.parent
CATALOGUE = ROOT / "adjust/base/translations/pt_BR/LC_MESSAGES/messages.po"
SOURCES = {
    "adjust/**/*.py": "python",
    "app/**/*.py": "python",
    "templates/**/*.html": "jinja2.ext:babel_extract",
}


def source_texts() -> list[str]:
    keywords = {**DEFAULT_KEYWORDS, "Message": None}
    texts = [
        str(found[1])
        for pattern, method in SOURCES.items()
        for path in sorted(ROOT.glob(pattern))
        for found in extract_from_file(method, path, keywords, options={"trimmed": "true", "silent": "false"})
    ]
    return list(dict.fromkeys(texts))


def translations() -> dict[str, str]:
    with CATALOGUE.open("rb") as source:
        return {str(message.id): str(message.string) for message in read_po(source) if message.id}


def main() -> int:
    known = translations()
    with CATALOGUE.open("rb") as source:
        created = read_po(source).creation_date
    catalogue = Catalog(
        "pt_BR",
        project="ajustgnss",
        header_comment="",
        fuzzy=False,
        creation_date=created,
        revision_date=created,
    )
    for text in source_texts():
        catalogue.add(text, known.get(text, "")).flags.clear()
    with CATALOGUE.open("wb") as out:
        write_po(out, catalogue, width=110)
    with CATALOGUE.with_suffix(".mo").open("wb") as out:
        write_mo(out, catalogue)
    missing = [text for text in source_texts() if not known.get(text)]
    print(*missing, f"{len(missing)} untranslated", sep="\n")
    return bool(missing)


if __name__ == "__main__":
    sys.exit(main())
