import argparse
import warnings
from importlib import import_module
from pathlib import Path

from .common import load_scenes

PARTS = "speed", "preview", "accuracy", "cameras", "formats", "peers", "claims"

parser = argparse.ArgumentParser(
    prog="python -m benchmarks", description="Print the figures in the docs."
)
parser.add_argument("parts", nargs="*", default=PARTS, help=f"any of: {', '.join(PARTS)}")
parser.add_argument(
    "--scenes", type=Path, help="a folder of radiance files; by default our own scenes"
)
parser.add_argument(
    "--brackets", type=Path, help="a folder with a subfolder for each bracket, for 'cameras'"
)
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"unknown part: {unknown.pop()}")
warnings.simplefilter("ignore")
scenes = load_scenes(arguments.scenes)
print("Scenes:", ", ".join(scenes))
for part in arguments.parts:
    print(f"\n## {part}")
    import_module(f"benchmarks.{part}").run(arguments.brackets if part == "cameras" else scenes)
