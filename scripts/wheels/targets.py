"""The systems that get a wheel."""

from dataclasses import dataclass

GLIBC, MACOS = (2, 17), (11, 0)  # the oldest that the wheels run on

# Instructions that only the vector kernels use: floats, then the network's bytes.
_AVX2 = (r"vfmadd\d+ps ymm", r"vpmaddwd ymm", r"vpdpbusd ymm")
_NEON_64 = (r"fmla v\d+\.4s", r"smlal2? v\d+\.4s")
_NEON_32 = (r"v(mla|mul)\.f32 q", r"vmlal\.s16 q")


@dataclass(frozen=True)
class Target:
    system: str  # this and the next as CMake names them
    processor: str
    zig_target: str
    tags: tuple[str, ...]
    instructions: tuple[str, ...]
    zig_cpu: str = "baseline"

    @property
    def library(self) -> str:
        ending = {"Linux": "so", "Darwin": "dylib", "Windows": "dll"}[self.system]
        return f"phonecat/core/libphonecat.{ending}"


def _linux(processor: str, triple: str, instructions: tuple[str, ...], cpu: str) -> Target:
    tags = (f"manylinux2014_{processor}", f"manylinux_{GLIBC[0]}_{GLIBC[1]}_{processor}")
    return Target("Linux", processor, f"{triple}.{GLIBC[0]}.{GLIBC[1]}", tags, instructions, cpu)


def _mac(processor: str, zig_name: str, instructions: tuple[str, ...]) -> Target:
    tags = (f"macosx_{MACOS[0]}_{MACOS[1]}_{processor}",)
    return Target(
        "Darwin", processor, f"{zig_name}-macos.{MACOS[0]}.{MACOS[1]}", tags, instructions
    )


TARGETS = {
    "linux-x86_64": _linux("x86_64", "x86_64-linux-gnu", _AVX2, "baseline"),
    "linux-aarch64": _linux("aarch64", "aarch64-linux-gnu", _NEON_64, "baseline"),
    # Zig's baseline has NEON, which the tag does not promise.
    "linux-armv7": _linux(
        "armv7l", "arm-linux-gnueabihf", _NEON_32, "generic+v7a+vfp3d16-neon-d32"
    ),
    "macos-x86_64": _mac("x86_64", "x86_64", _AVX2),
    "macos-arm64": _mac("arm64", "aarch64", _NEON_64),
    "windows": Target("Windows", "AMD64", "x86_64-windows-gnu", ("win_amd64",), _AVX2),
}
