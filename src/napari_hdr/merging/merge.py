"""Merging a bracket to radiance."""

from typing import Annotated

from ..camera.estimate import estimate_camera
from ..camera.recover import recover_response
from ..camera.times import with_fitted_times
from ..core.bracket import Bracket
from ..core.errors import HdrError
from ..core.record import Record
from ..core.settings import About, stage
from ..response.model import Response, basis_of
from .merger import Merger
from .result import Merged
from .weights import Weighting


@stage("merge", method="radiance")
def merge(
    bracket: Bracket,
    response: Response | None = None,
    *,
    weighting: Annotated[
        Weighting, About("How to weigh the frames. 'noise' gives the least noise.", common=True)
    ] = "noise",
    gain: Annotated[
        float | None, About("The sensor's counts for each electron.", 0, 1e6, typical=1)
    ] = None,
    read_noise: Annotated[
        float | None, About("The sensor's noise in the dark, in counts.", 0, 1e6, typical=2)
    ] = None,
    reject_outliers: Annotated[
        bool,
        About("Leave out cosmic rays and blooming: what is too bright in one frame.", common=True),
    ] = False,
) -> Merged:
    """Average the frames' estimates of radiance, each by its weight.

    The response and the noise are found from the bracket unless they are given.

    Examples
    --------
    >>> frames = np.uint16([[[200, 2100]], [[500, 4095]]])
    >>> response = hdr.Response.linear(black=100, white=4095)
    >>> hdr.merge(hdr.Bracket(frames, [1, 4]), response).radiance.round()
    array([[ 100., 2000.]], dtype=float32)
    """
    response = response or recover_response(bracket)
    record = with_response(bracket, response)
    bracket = with_fitted_times(bracket, response)
    camera = estimate_camera(bracket, response, gain, read_noise)
    merger = Merger(
        camera,
        times=bracket.plane_times,
        exposures=bracket.exposures,
        channel_axis=bracket.channel_axis,
        weighting=weighting,
        reject_outliers=reject_outliers,
    )
    unit = "counts/s" if camera.linear and not bracket.estimated else "relative"
    record = record.about(response=response.method, camera=camera.figures)
    return Merged(bracket, merger, unit=unit, record=record)


def with_response(bracket: Bracket, response: Response) -> Record:
    """The bracket's record, with how the response was got.

    A recipe can repeat one that was typed, saved, or fitted to this bracket, and no other.
    """
    if not isinstance(response, Response):
        raise HdrError(f"Expected a Response, not {response!r}. See recover_response.")
    settings = response.record.steps.get("response")
    fitted_elsewhere = response.basis is not None and response.basis != basis_of(bracket)
    if settings is None or fitted_elsewhere:
        return bracket.record.lacking("response.file")
    lacks = [name for name in response.record.lacks if name.startswith("response.")]
    return bracket.record.amended("response", settings).lacking(*lacks)
