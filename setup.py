"""Builds every Cython module under src/; the metadata is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCE = Path("src")
DEBUG = os.environ.get("RISKFAIR_DEBUG") == "1"

# -fopenmp-simd only lets marked loops reorder their sums; it links no OpenMP runtime.
FLAGS = ["/O2"] if sys.platform == "win32" else ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno"]


def extension(path: Path) -> Extension:
    headers = [SOURCE / "riskfair" / "_simd.h", *path.parent.glob("*.h")]
    return Extension(
        ".".join(path.relative_to(SOURCE).with_suffix("").parts),
        [path.as_posix()],
        include_dirs=[(SOURCE / "riskfair").as_posix(), path.parent.as_posix()],
        depends=sorted({header.as_posix() for header in headers}),
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [extension(path) for path in sorted(SOURCE.rglob("*.pyx"))],
        build_dir="build/cython-debug" if DEBUG else "build/cython",
        include_path=[SOURCE.as_posix()],
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
