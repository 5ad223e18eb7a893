"""Programs written against a release keep working: no name, argument, default or flag may go."""

import json
from pathlib import Path

import pytest

from tests.released.surface import surface

# Each was written once, from the release that it is named after. Never write one again.
RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def breaks(old, new):
    """How a call with the arguments `old` could fail, or change its meaning, under `new`."""
    if old is None or new is None:
        return [] if old is None else ["is no longer callable"]
    now, faults = {name: (k, kind, default) for k, (name, kind, default) in enumerate(new)}, []
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            faults.append(f"lost {name}")
            continue
        new_place, new_kind, new_default = now.pop(name)
        if kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind):
            faults.append(f"moved {name}")
        if default not in (None, new_default):
            faults.append(f"changed the default of {name}")
    required = (
        name for name, (_, kind, default) in now.items() if not default and "VAR" not in kind
    )
    return faults + [f"requires {name}" for name in required]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_gone_or_changed(release):
    old, new = json.loads(release.read_text("utf-8")), surface()
    assert [key for part in old for key in old[part] if key not in new[part]] == []
    assert {flag: new["flags"][flag] for flag in old["flags"]} == old["flags"]
    faults = {name: breaks(each, new["names"][name]) for name, each in old["names"].items()}
    assert {name: each for name, each in faults.items() if each} == {}


def test_each_kind_of_break_is_seen():
    first, second = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert breaks([first, second], [first, second, ["c", "KEYWORD_ONLY", "0"]]) == []
    assert breaks([first, second], [first]) == ["lost b"]
    assert breaks([first, second], [second, first]) == ["moved a", "moved b"]
    assert breaks([second], [[*second[:2], "2"]]) == ["changed the default of b"]
    assert breaks([first], [first, ["c", "KEYWORD_ONLY", None]]) == ["requires c"]
