"""The apostrophe that keeps a spreadsheet from running a name as a formula, and its removal."""


def _looks_like_formula(text: str) -> bool:
    return text.lstrip("'").startswith(("=", "+", "-", "@"))


def guarded(text: str) -> str:
    return f"'{text}" if _looks_like_formula(text) else text


def unguarded(text: str) -> str:
    return text.removeprefix("'") if _looks_like_formula(text) else text
