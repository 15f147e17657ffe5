"""What `help()` shows of the public interface is complete, and its examples run."""

import dataclasses
import doctest
import inspect
from functools import cached_property

import pytest
from helpers import ROOT

import ncg_cad as ncg
from ncg_cad.spec import docstring_entries

CLASSES = [name for name in ncg.__all__ if inspect.isclass(getattr(ncg, name))]
FUNCTIONS = [name for name in ncg.__all__ if name not in CLASSES]


def explained(thing):
    return {name for names in docstring_entries(inspect.getdoc(thing)) for name in names}


@pytest.mark.parametrize("name", [name for name in CLASSES if not issubclass(getattr(ncg, name), Exception)])
def test_a_class_explains_each_of_its_arguments_and_no_others(name):
    kind = getattr(ncg, name)
    arguments = {argument for argument in inspect.signature(kind).parameters if not argument.startswith("_")}
    assert arguments - explained(kind) == set()
    assert {entry for entry in explained(kind) - arguments if not hasattr(kind, entry)} == set()


@pytest.mark.parametrize("name", CLASSES)
def test_every_public_method_and_property_has_a_docstring(name):
    kind = getattr(ncg, name)
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()

    def is_documented(member):
        """An override may rely on the docstring of what it overrides."""
        definitions = [vars(base)[member] for base in kind.__mro__ if member in vars(base)]
        is_code = inspect.isroutine(definitions[0]) or isinstance(definitions[0], property | cached_property)
        return not is_code or any(getattr(definition, "__func__", definition).__doc__ for definition in definitions)

    assert kind.__doc__
    members = [member for member in dir(kind) if not member.startswith("_") and member not in fields]
    assert [member for member in members if not is_documented(member)] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_each_of_its_arguments(name):
    function = getattr(ncg, name)
    assert explained(function) == set(inspect.signature(function).parameters)


@pytest.mark.parametrize(("kind", "refused"), [(ncg.Solved, ["span"]), (ncg.Existing, ["span", "stepped"])])
def test_an_inherited_argument_that_is_refused_is_not_offered(kind, refused):
    for argument in refused:
        (entry,) = (entry for names, entry in docstring_entries(kind.__doc__).items() if argument in names)
        assert "left out" in " ".join(entry.split())


@pytest.mark.parametrize("name", ["Pair", "Train", "Gear", "Ellipse", "Outline", "Load", "Slider", "load", "size"])
def test_the_example_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(ncg, name)), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 1
    assert failed == 0


def test_every_class_of_ours_that_a_public_signature_names_is_exported():
    def classes_in(hint):
        yield from [hint] if inspect.isclass(hint) and hint.__module__.startswith("ncg_cad") else []
        for part in getattr(hint, "__args__", ()):
            yield from classes_in(part)

    results = (ncg.Pair, ncg.Train, ncg.Gear, ncg.Analysis, ncg.StressAnalysis, ncg.Simulation, ncg.Sweep)
    members = [inspect.getattr_static(kind, name) for kind in results for name in dir(kind) if not name.startswith("_")]
    functions = [getattr(member, "fget", getattr(member, "func", member)) for member in members]
    functions += [ncg.Pair.__init__, ncg.Train.__init__, *(getattr(ncg, name) for name in FUNCTIONS)]
    hints = [hint for function in functions for hint in getattr(function, "__annotations__", {}).values()]
    used = {kind.__name__ for hint in hints for kind in classes_in(hint)}
    assert len(used) > 20
    assert used - set(ncg.__all__) == set()
