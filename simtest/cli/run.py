"""`simtest run`."""


def command() -> None:
    raise NotImplementedError
