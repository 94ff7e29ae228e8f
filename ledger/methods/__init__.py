"""The fee methods. A new one is a module with a `plan`, a model in `ledger.terms`, and a line here."""

from ledger.methods import high_water_mark, hurdle, tiered
from ledger.methods.protocol import Plan

METHODS: dict[str, Plan] = {
    "hurdle": hurdle.plan,
    "high_water_mark": high_water_mark.plan,
    "tiered": tiered.plan,
}
