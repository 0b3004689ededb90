"""`simtest init`."""


def command() -> None:
    raise NotImplementedError
