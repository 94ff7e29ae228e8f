"""The documents drawn from replay: an auditor's workpaper, and a client's statement."""
