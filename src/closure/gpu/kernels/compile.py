#!/usr/bin/env python3
"""Compiles the .cu files beside this script to kernels.ptx, which the library embeds.

Needs no GPU and no toolkit, only `pip install -r requirements.txt`. It also assembles the PTX for
each architecture in ARCHITECTURES, and fails if a kernel spills registers or needs a stack.
"""

import argparse
import ctypes
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
PTX = HERE / "kernels.ptx"
# The PTX is made for the first. A driver compiles it for that or any later one.
ARCHITECTURES = (70, 80, 90)


def installed(package: str, name: str) -> str:
    """The path of a file that a PyPI package installed."""
    try:
        files = metadata.files(package) or []
    except metadata.PackageNotFoundError:
        sys.exit(f"{package} is missing: pip install -r {HERE / 'requirements.txt'}")
    return next(str(file.locate()) for file in files if file.name == name)


def compile_to_ptx() -> str:
    """All kernels as one module."""
    nvrtc = ctypes.CDLL(installed("nvidia-cuda-nvrtc-cu12", "libnvrtc.so.12"))
    source = "".join(f'#include "{file.name}"\n' for file in sorted(HERE.glob("*.cu")))
    program = ctypes.c_void_p()
    if nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernels", 0, None, None):
        sys.exit("NVRTC did not start")

    def output(kind: str) -> str:
        size = ctypes.c_size_t()
        getattr(nvrtc, f"nvrtcGet{kind}Size")(program, ctypes.byref(size))
        text = ctypes.create_string_buffer(size.value)
        getattr(nvrtc, f"nvrtcGet{kind}")(program, text)
        return text.value.decode()

    flags = [f"-arch=compute_{ARCHITECTURES[0]}", "-std=c++17", f"-I{HERE}"]
    options = (ctypes.c_char_p * len(flags))(*(flag.encode() for flag in flags))
    failed = nvrtc.nvrtcCompileProgram(program, len(flags), options)
    warnings = output("ProgramLog").strip()
    if failed or warnings:
        sys.exit(warnings or "NVRTC failed")
    return output("PTX")


def assemble(ptx: str, architecture: int) -> None:
    """Prints the registers of each kernel, and exits if one uses local memory."""
    ptxas = installed("nvidia-cuda-nvcc-cu12", "ptxas")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernels.ptx").write_text(ptx)
        command = [ptxas, "--verbose", f"--gpu-name=sm_{architecture}", "kernels.ptx"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    kernels = re.findall(
        r"Function properties for (\w+)\s+(\d+) bytes stack frame, (\d+) bytes spill stores, "
        r"(\d+) bytes spill loads\s.*?Used (\d+) registers",
        run.stderr,
    )
    if run.returncode or len(kernels) != ptx.count(".entry "):
        sys.exit(f"ptxas did not assemble every kernel for sm_{architecture}:\n{run.stderr}")
    for name, stack, stores, loads, registers in sorted(kernels):
        print(f"sm_{architecture} {name:24} {registers:>3} registers")
        if int(stack) or int(stores) or int(loads):
            sys.exit(f"{name} spills: {stack} bytes of stack, {stores} stored, {loads} loaded")


def main() -> None:
    """Writes or checks kernels.ptx."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if kernels.ptx is stale")
    check = parser.parse_args().check
    ptx = compile_to_ptx()
    for architecture in ARCHITECTURES:
        assemble(ptx, architecture)
    if not check:
        PTX.write_text(ptx)
    elif PTX.read_text() != ptx:
        sys.exit(f"{PTX} is stale: run {__file__}")


if __name__ == "__main__":
    main()
