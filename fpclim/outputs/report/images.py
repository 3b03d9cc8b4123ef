"""Pictures as addresses that hold their own data."""

import base64
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image


def embedded(picture: Image.Image, kind: str, **options: Any) -> str:
    """A data: address."""
    stored = io.BytesIO()
    picture.save(stored, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(stored.getvalue()).decode()}"


def indexed(numbers: NDArray[Any], colours: NDArray[np.uint8]) -> str:
    """A PNG in which each number stands for a row of red, green, blue and opacity."""
    distinct, place = np.unique(colours, axis=0, return_inverse=True)
    if len(distinct) > 256:
        return embedded(Image.fromarray(colours[numbers]), "png")
    picture = Image.fromarray(place.ravel().astype(np.uint8)[numbers])
    picture.putpalette(distinct.tobytes(), "RGBA")
    return embedded(picture, "png")


def photograph(picture: Image.Image, quality: int) -> str:
    """A WebP, which is a fraction of the size of a PNG."""
    return embedded(picture, "webp", quality=quality, method=1)
