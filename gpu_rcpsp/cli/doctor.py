import click

from .._cpu import vector_paths
from .._version import __version__
from ..backends import open_backend
from ..backends.comparison import compare, compare_on_scenarios
from ..backends.cpu import CpuBackend
from ..backends.cuda.probe import NoGpu, open_cuda
from ..backends.cuda.source import VARIANTS, compile_for
from ..errors import BackendError
from ..search.comparison import compare_searches
from .terminal import print_table, show


@click.command("doctor")
@click.option(
    "--compile-for",
    "architecture",
    metavar="sm_80",
    help="Only compile the CUDA kernels for an architecture. This needs no GPU.",
)
def command(architecture: str | None) -> None:
    """List the backends, and check that they agree.

    Exits with 1 if one disagrees, or if a GPU is present but unusable.
    """
    if architecture:
        _compile(architecture.lower())
    elif not _examine():
        raise SystemExit(1)


def _compile(architecture: str) -> None:
    rows = [
        [name, variant or "-", footprint.registers, footprint.local_bytes]
        for variant in (*VARIANTS, None)
        for name, footprint in sorted(compile_for(architecture, variant).items())
    ]
    print_table(["kernel", "variant", "registers", "local bytes"], rows, left=2)
    show(f"All kernels compile for {architecture}. They were not run.")


def _examine() -> bool:
    cpu = CpuBackend()
    reference = open_backend("reference")
    show(f"gpu-rcpsp {__version__}")
    show(f"reference: {reference.device}")
    show(f"cpu: {cpu.device} (of {', '.join(vector_paths())}), {cpu.threads} threads")
    healthy = True
    choice = "auto uses cpu"
    try:
        compare(cpu, reference, rows=12, size=12)
        compare(cpu, reference, rows=12, size=8, modes=3)
        compare_on_scenarios(cpu, reference)
        show("cpu agrees with reference on every decoder")
        cuda = open_cuda()
        show(f"cuda: {cuda.device}, {cuda.free_memory() / 2**30:.1f} GiB free")
        compare(cuda, cpu, rows=32)
        compare(cuda, cpu, rows=8, modes=3)
        compare_on_scenarios(cuda, cpu)
        compare_searches(cuda, cpu)
        show("cuda agrees with cpu on every decoder and every search")
        choice = "for large work, auto uses cuda"
    except NoGpu as cause:
        show(f"cuda: unavailable: {cause}")
    except BackendError as cause:
        show(f"FAILED: {cause}")
        healthy = False
    if healthy:
        show(choice)
    return healthy
