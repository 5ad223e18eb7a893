"""Limits that psutil does not see."""

import pytest

import chemlex
from chemlex.support import memory

MIB = 2**20


@pytest.fixture
def groups(tmp_path, monkeypatch):
    def write(own, files):
        for name, text in {"own": own, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    return write


def test_a_container_s_limit_counts_and_its_file_cache_gives_way(groups):
    stat = f"anon 1\nactive_file {4 * MIB}\ninactive_file {6 * MIB}"
    groups("0::/", {"memory.max": 100 * MIB, "memory.current": 90 * MIB, "memory.stat": stat})
    assert memory.available_memory() == 20 * MIB


def test_the_tightest_enclosing_group_counts(groups):
    files = {"job/step/memory.max": "max", "job/memory.max": 50 * MIB, "job/memory.current": MIB}
    groups("0::/job/step", files | {"memory.max": 90 * MIB})
    assert memory.available_memory() == 49 * MIB


def test_version_one_groups_are_read(groups):
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory/job/memory.limit_in_bytes": 30 * MIB,
        "memory/job/memory.usage_in_bytes": 12 * MIB,
        "memory/job/memory.stat": f"inactive_file 5\ntotal_inactive_file {2 * MIB}",
    }
    groups("4:cpu,cpuacct:/other\n3:memory:/job", files)
    assert memory.available_memory() == 20 * MIB


@pytest.mark.parametrize(
    "variables", [{"MEM_PER_NODE": "10"}, {"MEM_PER_CPU": "5", "CPUS_ON_NODE": "2"}]
)
def test_a_job_that_slurm_would_kill_is_refused(variables, monkeypatch):
    ansatz = chemlex.compile_molecule("H2")
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    with pytest.raises(chemlex.LimitError, match="available"):
        ansatz.energy()


def test_no_limit_leaves_the_host_s_memory(groups, monkeypatch):
    groups("0::/", {"memory.max": "max"})
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    assert memory.available_memory() > 100 * MIB
