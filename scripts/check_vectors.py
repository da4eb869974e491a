"""Checks that every portable kernel has vector arithmetic in its ARM assembly, under GCC and Clang.

Needs Debian's clang, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross.
"""

import re
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "src" / "riskfair"
COMPILERS = {"GCC": ["aarch64-linux-gnu-gcc"], "Clang": ["clang", "--target=aarch64-linux-gnu"]}
FLAGS = ["-O3", "-fwrapv", "-fopenmp-simd", "-fno-math-errno", f"-I{SOURCE}", "-S", "-o", "-", "-x", "c", "-"]
KERNEL = re.compile(r"^RF_KERNEL(?:_VOID\(|\(\w+, )(\w+)", re.MULTILINE)
ARITHMETIC = re.compile(r"^\s+(?!mov|dup|ld|st)\w+\s+v\d+\.(?:16b|8h|4s|2d)", re.MULTILINE)


def main():
    scalar = 0
    for header in sorted(SOURCE.rglob("*.h")):
        for name in KERNEL.findall(header.read_text()):
            code = f'#include "{header}"\nvoid *kernel = {name};'
            for compiler, command in COMPILERS.items():
                done = subprocess.run(command + FLAGS, input=code, text=True, capture_output=True, check=True)
                if not ARITHMETIC.search(done.stdout):
                    scalar += 1
                    print(f"{header.relative_to(SOURCE)}: {compiler} leaves {name} scalar")
    print(f"{scalar} scalar")
    return scalar > 0


if __name__ == "__main__":
    sys.exit(main())
