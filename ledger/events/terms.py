"""What the terms of every fee method have. Each method's own model lies with it, in `ledger.fees`."""

import json
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, ClassVar

from pydantic import PlainValidator, ValidationInfo

from ledger.events.fields import Frozen, refuse
from ledger.money import ZERO
from ledger.phrases import coded, phrase


class Terms(Frozen):
    counts_working_days: ClassVar[bool] = False

    method: str

    def charges(self, fee: str) -> bool:
        """Whether these terms have that fee at a rate above 0."""
        return bool(self.rate(fee))

    def rate(self, fee: str) -> Decimal:
        return getattr(self, f"{fee}_fee", ZERO)

    def measures_in(self, chosen: str, books: str) -> str:
        """The account's currency under these terms, given the one that the client chose and the book's."""
        return chosen

    def is_invoiced(self) -> bool:
        """The client pays from elsewhere, so no fee comes off the account's value."""
        return False

    def indices(self) -> tuple[str, ...]:
        return ()


#: By method. `ledger.account.method.register` fills it, as `ledger.fees` is imported.
TERMS: dict[str, type[Terms]] = {}


def _of_their_method(value: Any, info: ValidationInfo) -> Terms:
    if isinstance(value, Terms):
        return value
    method = value.get("method") if isinstance(value, Mapping) else None
    if not isinstance(method, str) or method not in TERMS:
        *others, last = TERMS
        remedy = phrase("set `method` to {others} or {last}", others=", ".join(others), last=last)
        refuse(coded("unknown_method", "name no known method"), remedy)
    model = TERMS[method]
    return model.model_validate_json(json.dumps(value)) if info.mode == "json" else model.model_validate(dict(value))


AnyTerms = Annotated[Terms, PlainValidator(_of_their_method)]
