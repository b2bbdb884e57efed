"""Where the templates, static files and examples are: in the wheel, or beside the package in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent
TEMPLATES, STATIC, EXAMPLES = _ROOT / "templates", _ROOT / "static", _ROOT / "examples"
