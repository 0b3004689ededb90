"""`simtest report`."""


def command() -> None:
    raise NotImplementedError
