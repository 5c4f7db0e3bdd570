"""What this machine's processor is, and which instruction sets it has."""

import platform
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

ISA_FLAGS = {"sse2": "sse", "avx2": "avx2", "fma": "fma", "avx512f": "avx512", "asimd": "neon"}


def _cpuinfo() -> dict[str, str]:
    with suppress(OSError), Path("/proc/cpuinfo").open() as file:
        first_cpu = iter(file.readline, "\n")
        pairs = (line.partition(":") for line, _ in zip(first_cpu, range(100), strict=False))
        return {key.strip(): value.strip() for key, _, value in pairs}
    return {}


def cpu_isas() -> list[str]:
    info = _cpuinfo()
    flags = info.get("flags", info.get("Features", "")).split()
    return [name for flag, name in ISA_FLAGS.items() if flag in flags]


def cpu_name() -> str:
    info = _cpuinfo()
    if "model name" in info:
        # A hypervisor may give several generations one name.
        return f"{info['model name']} (family {info.get('cpu family')}, model {info.get('model')})"
    if sys.platform == "darwin":
        return subprocess.getoutput("sysctl -n machdep.cpu.brand_string")
    return platform.processor() or platform.machine()
