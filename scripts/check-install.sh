#!/bin/sh
# Install the wheel into a clean environment outside the checkout, and run the main job there.
# A second argument, such as git+file:///path/to/clone, is installed in place of the wheel.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$1" -m build --outdir "$work" . >/dev/null
"$1" -m venv "$work/env"
"$work/env/bin/python" -m pip install --quiet --no-compile "${2:-$(ls "$work"/*.whl)}"

cd "$work"
env/bin/npe2 validate napari-hdr
env/bin/python -c "
import napari_hdr as hdr, tifffile
bracket = hdr.simulate('room', shake=4).bracket
for frame, time in zip(bracket.frames, bracket.times):
    tifffile.imwrite(f'room_{time * 1e6:.0f}us.tif', frame)
"
env/bin/napari-hdr merge room_*.tif -o room.exr -o room.jpg
env/bin/napari-hdr compare room.exr room.jpg
