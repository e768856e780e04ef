"""The limit on memory, read from cgroups that are laid out in a folder."""

import pytest

from app.runtime import machine

V1, V2 = "cgroup cgroup rw,memory", "cgroup2 cgroup2 rw"
NO_LIMIT_IN_V1 = 2**63 - 4096


@pytest.mark.parametrize(
    ("cgroup", "kind", "root", "limits"),
    [
        ("0::/a/b", V2, "/", {"a/b": 1000, "a": 2000, "c": 10}),  # a systemd service
        ("0::/a/b", V2, "/", {"a/b": "max", "a": 1000, "a/b/c": 10}),  # its slice
        ("0::/", V2, "/", {"": 1000}),  # a container
        ("4:memory:/a/b\n3:cpu:/c\n0::/c", V1, "/", {"a/b": NO_LIMIT_IN_V1, "a": 1000, "c": 10}),
        ("4:cpu,memory:/a:b", V1, "/", {"a:b": 1000, "": NO_LIMIT_IN_V1}),
        ("4:memory:/docker/x/a", V1, "/docker/x", {"a": 1000, "": 2000}),
        ("4:memory:/elsewhere", V1, "/docker/x", {"": 1000}),
    ],
)
def test_the_least_limit_of_the_own_cgroup_and_its_ancestors_holds(
    tmp_path, monkeypatch, cgroup, kind, root, limits
):
    mount = tmp_path / "the mount"
    for group, limit in limits.items():
        (mount / group).mkdir(parents=True, exist_ok=True)
        name = "memory.max" if kind == V2 else "memory.limit_in_bytes"
        (mount / group / name).write_text(f"{limit}\n")
    escaped = str(mount).replace(" ", r"\040")
    (tmp_path / "cgroup").write_text(f"{cgroup}\n")
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:3 {root} {escaped} rw shared:9 - {kind}\n"
    )
    monkeypatch.setattr(machine, "_OWN_PROCESS", tmp_path)
    assert machine.memory_bytes() == 1000


def test_without_cgroups_the_limit_is_the_machines_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_OWN_PROCESS", tmp_path)
    monkeypatch.setattr(machine.resource, "getrlimit", lambda _: (-1, -1))
    assert machine.memory_bytes() == machine.psutil.virtual_memory().total
