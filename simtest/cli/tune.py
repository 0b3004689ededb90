"""`simtest tune`."""


def command() -> None:
    raise NotImplementedError
