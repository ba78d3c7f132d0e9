"""The local solver for bilinear problems."""
