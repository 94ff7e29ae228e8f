"""What a stored `source` holds: an event's place, and after it the reason, if it was posted into a closed period."""

# A place is printable, so it has no tab.
_LATE = "\tlate: "


def late_source(place: str, reason: str) -> str:
    return f"{place}{_LATE}{reason}"


def place_and_reason(source: str) -> tuple[str, str | None]:
    place, _, reason = source.partition(_LATE)
    return place, reason or None
