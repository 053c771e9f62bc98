"""The Stan files, example data and protocol, which a wheel carries and a checkout keeps at its top level."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent.parent

STAN = _ROOT / "stan"
EXAMPLES = _ROOT / "examples"
PROTOCOL = _ROOT / "proto" / "jointdta" / "v1"
