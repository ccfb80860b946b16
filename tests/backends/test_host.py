import pytest

from gpu_rcpsp.backends import host

GIB = 2**30
LAYOUTS = {
    "a SLURM job under cgroup v2": (
        "0::/slurm/job_7/step_0/task_0",
        "35 24 0:30 / {at} rw shared:9 - cgroup2 cgroup2 rw",
        {
            "slurm/job_7/memory.max": GIB,
            "slurm/job_7/step_0/task_0/memory.max": "max",
            "slurm/job_7/step_0/cpu.max": "100000 100000",
            "slurm/cpu.max": "max 100000",
            "slurm/job_8/memory.max": 1,
        },
    ),
    "a SLURM job under cgroup v1": (
        "5:memory:/slurm/job_7\n4:cpu,cpuacct:/slurm/job_7\n3:cpuset:/other",
        "1 1 0:1 / {at}/memory rw - cgroup cgroup rw,memory\n"
        "2 1 0:2 / {at}/cpu rw - cgroup cgroup rw,cpu,cpuacct",
        {
            "memory/slurm/job_7/memory.limit_in_bytes": GIB,
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "cpu/slurm/job_7/cpu.cfs_quota_us": 50000,
            "cpu/slurm/job_7/cpu.cfs_period_us": 100000,
            "cpu/cpu.cfs_quota_us": -1,
            "cpu/cpu.cfs_period_us": 100000,
        },
    ),
    "a container": (
        "0::/docker/abc",
        "35 24 0:30 /docker/abc {at} rw - cgroup2 cgroup2 rw",
        {"memory.max": GIB, "cpu.max": "100000 100000"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_tightest_limit_above_the_process_holds(layout, tmp_path, monkeypatch):
    groups, mounts, limits = LAYOUTS[layout]
    for name, text in {"cgroup": groups, "mountinfo": mounts.format(at=tmp_path), **limits}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(host, "_PROC", tmp_path)
    monkeypatch.setattr(host, "_cpu_quotas", host._cpu_quotas.__wrapped__)
    monkeypatch.setattr(host.os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (host.host_memory.__wrapped__(), host.cores()) == (GIB, 1)
