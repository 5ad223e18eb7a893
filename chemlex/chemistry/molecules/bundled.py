"""The molecules that ship with chemlex, one XYZ file each."""

from __future__ import annotations

from pathlib import Path


def bundled_files() -> dict[str, Path]:
    """The file of each bundled molecule, by name, in alphabetical order."""
    package = Path(__file__).resolve().parents[2]
    # A wheel holds the folder inside the package; a checkout holds it beside the package.
    folder = package / "molecules"
    if not folder.is_dir():
        folder = package.parent / "molecules"
    return {path.stem: path for path in sorted(folder.glob("*.xyz"))}
