"""`simtest survey`."""


def command() -> None:
    raise NotImplementedError
