"""Every public callable documents itself, and docs/api.md says what the docstrings say."""

import dataclasses
import inspect
import re

import pytest

import chemlex
from docs.reference import PAGE, arguments, is_property, members, read_doc, reference

PUBLIC = {name: getattr(chemlex, name) for name in chemlex.__all__}
PUBLIC |= {
    f"{name}.{member}": each
    for name, value in PUBLIC.items()
    if inspect.isclass(value)
    for member, each in members(value).items()
}


def listed(doc, section):
    return sorted(name for names, _ in doc.entries(section) for name in names)


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_results_and_errors_are_documented(name):
    value = PUBLIC[name]
    doc = read_doc(value)
    assert doc.text
    if is_property(value):
        return
    given = arguments(value)
    assert listed(doc, "Args") == sorted(given)
    assert [key for key, each in given.items() if re.search(r"\bAny\b", each.annotation)] == []
    if not inspect.isclass(value):
        assert ("Returns" in doc.sections) == (value.__annotations__["return"] != "None")
    elif dataclasses.is_dataclass(value):
        own = {field for field in value.__annotations__ if not field.startswith("_")}
        assert own <= {*listed(doc, "Attributes"), *given}
    if "." not in name and given:
        assert "Raises" in doc.sections
    assert set(listed(doc, "Raises")) <= set(chemlex.__all__)


def test_the_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run `make api`"
