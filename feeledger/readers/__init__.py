"""The files that upstream systems send, as events. `formats` tells which reader a file needs."""
