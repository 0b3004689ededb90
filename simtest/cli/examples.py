"""`simtest examples`."""


def command() -> None:
    raise NotImplementedError
