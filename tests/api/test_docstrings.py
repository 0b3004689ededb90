"""`help` on any public function is complete, and its example is true."""

import doctest
import inspect
import re

import pytest

import simtest

SECTIONS = ["Parameters", "Returns", "Raises", "Examples"]
PUBLIC = {name: getattr(simtest, name) for name in simtest.__all__}
MEMBERS = {
    f"{owner}.{name}": member
    for owner, value in PUBLIC.items()
    if inspect.isclass(value)
    for name, member in vars(value).items()
    if not name.startswith("_")
}
FUNCTIONS = {name: f for name, f in (PUBLIC | MEMBERS).items() if inspect.isfunction(f)}


def sections(function):
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def test_methods_are_walked_too():
    assert {"run", "Result.plot", "MarkovResult.transition_matrix"} <= FUNCTIONS.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_each_parameter_the_result_the_errors_and_an_example(name):
    found = sections(FUNCTIONS[name])
    assert [title for title in found if title in SECTIONS] == SECTIONS
    described = re.findall(r"^\**(\w+) : .+\n    \S", found["Parameters"], re.MULTILINE)
    assert described == [p for p in inspect.signature(FUNCTIONS[name]).parameters if p != "self"]
    assert f"{name.split('.')[-1]}(" in found["Examples"]


def test_every_property_says_what_it_is():
    assert not [n for n, m in MEMBERS.items() if isinstance(m, property) and not m.__doc__]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_example_runs_as_it_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(FUNCTIONS[name].__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted and not outcome.failed
