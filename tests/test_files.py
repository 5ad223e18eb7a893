import pytest

from chemlex import ChemlexError
from chemlex.support.files import atomic_write, check_writable


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write(text, fail):
        with atomic_write(tmp_path / "out.txt") as scratch:
            scratch.write_text(text)
            if fail:
                raise KeyboardInterrupt

    write("old", fail=False)
    with pytest.raises(KeyboardInterrupt):
        write("new", fail=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.txt", "old")]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "file")
    with atomic_write(tmp_path / "link") as scratch:
        scratch.write_text("new")
    assert (tmp_path / "file").read_text() == "new"


def test_bad_targets_are_named(tmp_path):
    for path, cause in [(tmp_path, "is a folder"), (tmp_path / "a/b", "no folder"), (3, "path")]:
        with pytest.raises(ChemlexError, match=cause):
            check_writable(path)
