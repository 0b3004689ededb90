"""`simtest check`."""


def command() -> None:
    raise NotImplementedError
