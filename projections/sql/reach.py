"""Whether book-wide news moves an account's stored rows."""

import json
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Row

from ledger.days import FOREVER, Day
from replay.dependencies import ANY_TARIFF


def moved_from(reach: Row[Any], dates: Mapping[str, tuple[Day, Day]]) -> Day:
    """The first day whose rows it can change, or `FOREVER`. `dates` are as in `News`.

    A rate or an index of a later day moves nothing, unless a wrong charge may have been made at that very rate.
    """
    subjects = json.loads(reach.subjects) if dates else []
    last = max(reach.as_of, reach.last_row or reach.as_of).toordinal()
    diagnosed = reach.last_row.toordinal() if reach.last_row and ANY_TARIFF in subjects else -1
    own = (dates[subject] for subject in subjects if subject in dates)
    return min((before for day, before in own if day <= last or before <= diagnosed), default=FOREVER)
