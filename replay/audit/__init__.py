"""Proving a history whole: checks of the log, signed checkpoints, inclusion proofs and packs."""
