"""The records that a footprint can take: screened, completed and inside the model's range."""

import pandas as pd

from fpclim.models import Footprint
from fpclim.records import Prepared, prepare
from fpclim.records.options import Screening
from fpclim.similarity import VON_KARMAN
from fpclim.site import Site


def select(
    records: pd.DataFrame,
    site: Site,
    footprint: Footprint,
    *,
    screening: Screening | None = None,
    von_karman: float = VON_KARMAN,
) -> Prepared:
    """Give every record a status for this footprint. Refuses if none is usable."""
    prepared = prepare(
        records,
        site,
        needs=footprint.needs(),
        extra_columns=footprint.model.extra_columns(),
        screening=screening,
        von_karman=von_karman,
    )
    prepared = prepared.excluding(footprint.invalid(prepared.conditions))
    prepared.require_some(f"with the model {footprint.model.name}")
    return prepared
