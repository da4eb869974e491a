"""Markdown tables, and the figures in them."""

import os
import platform
from collections.abc import Iterable, Sequence
from pathlib import Path


def markdown(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [[str(cell) for cell in line] for line in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def duration(seconds: float) -> str:
    if seconds < 0.9995e-3:
        return f"{seconds * 1e6:.3g} µs"
    if seconds < 0.9995:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"


def megabytes(size: float) -> str:
    return f"{size / 1e6:.0f} MB"


def verdict(met: bool | None) -> str:
    """None is for a figure that has no target."""
    return "" if met is None else "met" if met else "missed"


def hardware() -> str:
    """A line that says where the figures were measured."""
    from riskfair._core import vector_path

    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(names, platform.processor() or platform.machine())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{processor}, {cores} cores, {vector_path()} kernels, {platform.system()}, "
        f"Python {platform.python_version()}"
    )
