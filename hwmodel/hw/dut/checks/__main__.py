"""Checks a written bench's RTL again: `python -m checks SIMULATOR DATA_FOLDER`, in its folder."""

import json
import sys
from pathlib import Path

from .layout import LAYOUT_FILE, Layout
from .review import review

if __name__ == "__main__":
    described = json.loads(Path(LAYOUT_FILE).read_bytes()) | {"simulator": sys.argv[1]}
    del described["format_version"]
    review(Path.cwd(), Layout(**described), Path(sys.argv[2]))
