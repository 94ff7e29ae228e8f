"""Reading a `search_path` as PostgreSQL does, so that the book's schema does not rest on what reaches the server."""

import re

# libpq's `options` is a command line, in which a backslash protects the next character.
_WORD = r"(?:\\.|[^\s\\])"
_ARGUMENT = re.compile(rf"(?:-c\s*|--)search[_-]path=({_WORD}*)|{_WORD}+|\\", re.IGNORECASE | re.DOTALL)
_NAME = r'\s*(?:"((?:[^"]|"")*)"|([^\s,"][^\s,]*))\s*'


def split_options(options: str) -> tuple[str | None, str]:
    """The `search_path` that libpq's `options` set, if they do, and the options that remain."""
    path, others = None, []
    for argument in _ARGUMENT.finditer(options):
        if argument[1] is None:
            others.append(argument[0])
        else:
            path = re.sub(r"\\(.)", r"\1", argument[1], flags=re.DOTALL)
    return path, " ".join(others)


def names_on(path: str) -> list[str]:
    """The schemas in order; none if the list is malformed. Only Latin letters outside quotes are folded."""
    if not re.fullmatch(f"{_NAME}(?:,{_NAME})*", path):
        return []
    return [
        quoted.replace('""', '"') or bare.encode().lower().decode() for quoted, bare in re.findall(f"{_NAME},?", path)
    ]
