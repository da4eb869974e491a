"""Builds every .pyx under src/, with the .pxi files that it includes; the metadata is in pyproject.toml.

RISKFAIR_DEBUG=1 adds bounds checks, AddressSanitizer and UBSan (GCC or Clang): see scripts/sanitize.sh.
"""

import gc
import os
import re
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCE = Path("src")
DEBUG = os.environ.get("RISKFAIR_DEBUG") == "1"
BUILD = "build/debug" if DEBUG else "build"
JOBS = min(os.cpu_count() or 1, 8)
# Cython's memoryview support is compiled once, into this module, instead of into every module. It
# holds no inner loop, so it is optimised less.
SHARED = "riskfair._cython_support"

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
if sys.platform == "win32":
    FLAGS = ["/O2"]
elif DEBUG:
    # Python's own flags let signed integers wrap, which would hide an overflow from UBSan.
    FLAGS = ["-O1", "-g1", "-fopenmp-simd", "-fno-wrapv", "-fno-omit-frame-pointer", "-UNDEBUG", *SANITIZERS]
else:
    # -fopenmp-simd only lets marked loops reorder their sums; it links no OpenMP runtime.
    FLAGS = ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno"]

# A third of the compiler's time would go to code that only calls into Python. So this glue is not optimised,
# and Cython's helpers are not inlined. A constructor must leave any long loop to a `cdef` function.
GLUE = re.compile(
    r"""^static[ ](?!RF_UNOPTIMISED)(?=CYTHON_SMALL_CODE[ ]|[\w *]*\b(
        __Pyx_(Import|AddTraceback|PyCode)\w*\(              # with the small code, a module's set-up
      | __pyx_(pw|tp|[gs]etprop)_\w+\(                       # argument parsing and type slots
      | __pyx_pf_\w+__init__\(                               # a constructor
      | __pyx_pf_.*\{\n((?!\}|[ ]*(for|while)[ ]\().*\n)*\}  # any other `def` that has no loop
    ))""",
    re.MULTILINE | re.VERBOSE,
)
HELPER = re.compile(r"^static CYTHON_INLINE\s(?=[\w\s*]*\b__Pyx_\w+\()", re.MULTILINE)
ATTRIBUTES = """#if defined(__clang__)
#define RF_UNOPTIMISED __attribute__((optnone))
#define RF_NOT_INLINED __attribute__((noinline, unused))
#elif defined(__GNUC__)
#define RF_UNOPTIMISED __attribute__((optimize("O0")))
#define RF_NOT_INLINED __attribute__((noinline, unused))
#else
#define RF_UNOPTIMISED
#define RF_NOT_INLINED CYTHON_INLINE
#endif
"""


def extension(name: str, path: Path) -> Extension:
    headers = [SOURCE / "riskfair" / "_simd.h", *path.parent.glob("*.h")]
    return Extension(
        name,
        [path.as_posix()],
        include_dirs=[(SOURCE / "riskfair").as_posix(), path.parent.as_posix()],
        depends=sorted({header.as_posix() for header in headers}),
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        extra_compile_args=[*FLAGS, "-O1"] if name == SHARED and sys.platform != "win32" else FLAGS,
        extra_link_args=SANITIZERS if DEBUG else [],
    )


def extensions() -> list[Extension]:
    modules = [
        extension(".".join(path.relative_to(SOURCE).with_suffix("").parts), path)
        for path in sorted(SOURCE.rglob("*.pyx"))
    ]
    gc.disable()  # Cython keeps nearly all that it makes, and looking for garbage takes 40% of its time
    translated = cythonize(
        [*modules, extension(SHARED, SOURCE.joinpath(*SHARED.split(".")).with_suffix(".c"))],
        build_dir=f"{BUILD}/cython",
        include_path=[SOURCE.as_posix()],
        shared_utility_qualified_name=SHARED,
        nthreads=JOBS,
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "optimize.unpack_method_calls": False,  # the limited API cannot unpack them
            "show_performance_hints": not DEBUG,
        },
    )
    for source in (Path(module.sources[0]) for module in translated if module.name != SHARED):
        text, count = GLUE.subn("static RF_UNOPTIMISED ", source.read_text(encoding="utf-8"))
        if count:  # Cython knows its own files by their first line
            text = HELPER.sub("static RF_NOT_INLINED ", text.replace("\n", "\n" + ATTRIBUTES, 1))
            source.write_text(text, encoding="utf-8")
    return translated


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        ext_modules=extensions(),
        options={
            "build": {"build_base": BUILD},
            "build_ext": {"parallel": JOBS},
            "bdist_wheel": {"py_limited_api": "cp311"},
        },
    )
