"""Merging a bracket to radiance."""

from typing import Annotated

from ..core.bracket import Bracket
from ..core.settings import About, checked
from ..response.model import Response, suited
from ..response.recover import recover_response
from .model import Model
from .noise import find_noise
from .result import Merged
from .weights import Weighting


@checked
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
    response = suited(response or recover_response(bracket), bracket)
    noise = find_noise(bracket, response, gain, read_noise)
    channels = 3 if bracket.rgb else 1
    model = Model(bracket.times, response, noise, weighting, bracket.frames.dtype, channels)
    counted = model.linear and not bracket.estimated
    return Merged(bracket, model, unit="counts/s" if counted else "relative")
