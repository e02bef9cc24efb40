"""Run the lessons and store their outputs: `python vignettes/refresh.py [lesson.ipynb ...]`.

What is stored depends only on what the lessons print, so a refresh with nothing new changes no
file. A cell that is meant to warn has `"mystnb": {"output_stderr": "show"}` in its metadata, which
the manual's build reads too. A warning from any other cell, or none from that one, is an error.
"""

import base64
import io
import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

DPI = 80
COLOURS = 64
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def shrink(picture: str) -> str:
    """Give a base64 PNG a palette, which takes a third of the space."""
    image = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB")
    buffer = io.BytesIO()
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(buffer, "PNG", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def refresh(path: Path) -> list[str]:
    """Run one lesson in an empty folder, save it, and return what went wrong with its warnings."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            notebook,
            timeout=300,
            record_timing=False,
            coalesce_streams=True,
            extra_arguments=[f"--InlineBackend.rc=figure.dpi={DPI}"],
            resources={"metadata": {"path": folder}},
        ).execute()
    notebook.metadata = nbformat.from_dict(METADATA)

    faults = []
    for cell in notebook.cells:
        outputs = cell.get("outputs", [])
        for output in outputs:
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = shrink(output.data["image/png"])
        warned = "".join(output.text for output in outputs if output.get("name") == "stderr")
        expected = cell.metadata.get("mystnb", {}).get("output_stderr") == "show"
        if bool(warned) != expected:
            fault = warned or "no warning, though one is expected"
            faults.append(f"{path.name}, cell {cell.execution_count}: {fault}")
    nbformat.write(notebook, path)
    return faults


if __name__ == "__main__":
    # A backend set for the shell would keep the plots out of the lessons.
    os.environ.pop("MPLBACKEND", None)
    paths = [Path(name) for name in sys.argv[1:]] or sorted(Path(__file__).parent.glob("*.ipynb"))
    sys.exit("\n".join(fault for path in paths for fault in refresh(path)) or None)
