"""The hash of a survey's data, which tells whether two results rest on the same numbers."""

import pickle

from joblib.hashing import NumpyHasher

from simtest.egg_survey.samples import LarvalCatches, SurveyData

# The hash is of a pickle, which names each class's module. Stored hashes have this name in them.
_STORED_MODULE = "simtest.inputs.survey_data"


class _Hasher(NumpyHasher):  # type: ignore[misc]
    def save(self, value: object) -> None:
        is_new_class = isinstance(value, type) and id(value) not in self.memo
        if is_new_class and value.__module__ == SurveyData.__module__:
            self.write(pickle.GLOBAL + f"{_STORED_MODULE}\n{value.__name__}\n".encode())  # type: ignore[attr-defined]
            self.memoize(value)
        else:
            super().save(value)


def survey_hash(data: SurveyData, larvae: LarvalCatches | None) -> str:
    """The same data give the same hash in every release."""
    return str(_Hasher(hash_name="sha1").hash((data, larvae)))
