"""Aligning a bracket."""

from typing import Annotated

from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.planes import is_huge
from ..core.progress import report
from ..core.settings import About, stage
from .grey import GreyRange, grey_range
from .huge import pose_of_huge
from .mosaic import is_mosaic
from .motions import Motion
from .moving import is_picture
from .pose import STILL_MEASUREMENT, STILL_PICTURE, Finder, Method
from .result import Alignment
from .timeline import Timeline


@stage("align")
def align(
    bracket: Bracket,
    method: Annotated[
        Method,
        About(
            "'auto': sub-pixel, with rotation. 'mtb': whole pixels. 'flow': local too.", common=True
        ),
    ] = "auto",
    reference: Annotated[
        int | None, About("The frame that stays put, from 0. By default the middle one.", 0, 999)
    ] = None,
    *,
    motion: Annotated[Motion, About("What the camera may have done, except for 'mtb'.")] = "rigid",
    tolerance: Annotated[
        int, About("Levels of 255 around the threshold that the bitmaps exclude.", 0, 64)
    ] = 4,
    max_shift: Annotated[
        int, About("The largest shift between neighbours that 'mtb' looks for.", 1, 1024)
    ] = 128,
) -> Alignment:
    """Find how the camera moved. A frame is moved only on evidence.

    Each time point of a stack is aligned by itself, and its slices and channels share that.

    Examples
    --------
    >>> scene = np.kron(np.random.default_rng(0).random((20, 20)), np.ones((8, 8)))
    >>> frames = np.uint8([100 * scene, 250 * np.roll(scene, (3, -2), (0, 1))])
    >>> hdr.align(hdr.Bracket(frames, [1, 8]), "mtb", reference=0).shifts[1]
    array([ 3., -2.])
    """
    report("Aligning")
    count = len(bracket)
    reference = int(bracket.order[count // 2] if reference is None else reference)
    if reference >= count:
        raise HdrError(f"There is no frame {reference}. The reference must be 0 to {count - 1}.")
    survey = bracket.survey
    picture = is_picture(bracket)
    finder = Finder(
        method=method,
        reference=reference,
        motion=motion,
        tolerance=tolerance,
        max_shift=max_shift,
        times=bracket.times,
        names=tuple(bracket.names),
        limits=GreyRange(0, 255) if picture else grey_range(survey.key_plane, bracket.white),
        still=STILL_PICTURE if picture else STILL_MEASUREMENT,
        mosaic=is_mosaic(bracket),
        gaps=survey.gaps,
        flat=bracket.sensor.flat,
    )
    if is_huge(bracket.frames, bracket.rgb):
        return Alignment(pose_of_huge(bracket, finder), bracket, finder)
    pose = finder.find(survey.key_plane)
    return Alignment(pose, bracket, finder, Timeline.of(bracket, finder, pose))
