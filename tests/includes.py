"""includes.py [ROOT]: fails on an include that points against the layers, and on a cycle between folders."""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# Each layer, and those that it builds on. It may also include all that they may.
LAYERS = {
    "include": [],
    "base": ["include"],
    "kernels": ["base"],
    "formats": ["base"],
    "ipc": ["base"],
    "host/core": ["kernels", "formats"],
    "host/analysis": ["host/core"],
    "host/pipeline": ["host/analysis", "ipc"],
    "host/fleet": ["host/pipeline"],
    "host/cli": ["host/fleet"],
}
SOURCE_SUFFIXES = {".c", ".h", ".cu", ".cuh"}


def layer_of(path: PurePosixPath) -> str | None:
    return next((layer for layer in LAYERS if path.is_relative_to(layer)), None)


def reach_of(layer: str) -> set[str]:
    return {layer}.union(*map(reach_of, LAYERS[layer]))


def sources(root: Path) -> Iterator[PurePosixPath]:
    for top in sorted({PurePosixPath(layer).parts[0] for layer in LAYERS}):
        for file in sorted((root / top).rglob("*")):
            if file.suffix in SOURCE_SUFFIXES:
                yield PurePosixPath(file.relative_to(root))


def includes_of(file: Path) -> Iterator[PurePosixPath]:
    for name in re.findall(r'^\s*#\s*include "([^"]+)"', file.read_text(), re.MULTILINE):
        yield PurePosixPath("include" if name.startswith("hallmap/") else "", name)


def faults(root: Path) -> Iterator[str]:
    folders: dict[PurePosixPath, set[PurePosixPath]] = {}
    for source in sources(root):
        layer = layer_of(source)
        if layer is None:
            yield f"{source} is in no layer"
            continue

        for header in includes_of(root / source):
            if ".." in header.parts or layer_of(header) not in reach_of(layer):
                yield f"{source} may not include {header}"
            elif header.parent != source.parent:
                folders.setdefault(source.parent, set()).add(header.parent)

    try:
        graphlib.TopologicalSorter(folders).prepare()
    except graphlib.CycleError as cycle:
        yield "these folders include each other in a ring: " + " -> ".join(map(str, reversed(cycle.args[1])))


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]))
    print("\n".join(found) or "includes: all point one way")
    sys.exit(bool(found))
