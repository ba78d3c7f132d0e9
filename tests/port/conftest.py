from porting import run  # noqa: F401
