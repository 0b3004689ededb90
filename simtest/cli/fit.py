"""`simtest fit`."""


def command() -> None:
    raise NotImplementedError
