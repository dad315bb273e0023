"""Draw the figure of time_courses.md from its example: python doc/left_and_right_figure.py."""

import runpy
from pathlib import Path

HERE = Path(__file__).parent
figure = runpy.run_path(str(HERE.parent / "examples/left_and_right.py"))["figure"]
figure.savefig(HERE / "_static/left_and_right.png", dpi=90)
