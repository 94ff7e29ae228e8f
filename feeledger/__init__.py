"""An event-sourced ledger for the fees of asset managers and brokers. Start with `Book`.

What this module exports is the public API. It is imported on first use, so that the command line
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feeledger.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # `from feeledger import cli` asks here first, and must not load the whole ledger.
        if name[:1].isupper() or name == "__all__":
            public = import_module("feeledger.public")
            if name == "__all__" or name in public.__all__:
                return getattr(public, name)
        raise AttributeError(f"module 'feeledger' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
