from tests.replay.audit.conftest import ends, key

__all__ = ["ends", "key"]
