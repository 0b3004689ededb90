"""`simtest markov`."""


def command() -> None:
    raise NotImplementedError
