"""What holds for the book as a whole."""

from dataclasses import asdict, dataclass

from replay.view import View


@dataclass(frozen=True, slots=True)
class SettingsRow:
    """The book's settings as known at `position`. Fees are due in `currency`, and rates are quoted in it."""

    currency: str
    time_zone: str
    strict: bool
    firm: str | None
    details: str | None
    position: int


def settings(view: View) -> SettingsRow:
    return SettingsRow(**asdict(view.settings), position=view.position)
