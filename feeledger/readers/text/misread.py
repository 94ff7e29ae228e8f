"""A value that cannot be read, before it is known where it stands."""


class Misread(Exception):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy


class Undecided(Misread):
    """A file's values leave its number or date format open. `sample` is one of those that do."""

    def __init__(self, sample: str, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.sample = sample
