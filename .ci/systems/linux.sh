#!/usr/bin/env bash
# The library in each Linux wheel must use its vector kernels and give this machine's words.
source "$(dirname "$0")/common.sh"
needs qemu-arm qemu-user
needs aarch64-linux-gnu-gcc "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"
needs arm-linux-gnueabihf-gcc "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross"
write_fixtures
build_reference

check() { # PROCESSOR COMPILER KERNELS EMULATOR...
    echo "-- $1, which should use $3: ${*:4}"
    python -m zipfile -e "$(wheel_for "manylinux*$1")" "$1"
    local core=$work/$1/phonecat/core source=$checkout/runtime/libphonecat
    local flags=(-I "$source/include" -I "$source/src" -L "$core" -Wl,-rpath,"$core" -lphonecat)
    $2 "$checks/kernels.c" "${flags[@]}" -o kernels
    $2 "$source/examples/transcribe.c" "${flags[@]}" -o example
    "${@:4}" ./kernels | diff - <(echo "$3")
    same_words_with_each_model "${@:4}" ./example
}

best=portable
if grep -qw avx2 /proc/cpuinfo; then best=avx2; fi
if grep -qw avx512_vnni /proc/cpuinfo; then best=vnni; fi
check x86_64 cc $best env
check x86_64 cc portable qemu-x86_64 -cpu Nehalem
check aarch64 aarch64-linux-gnu-gcc neon qemu-aarch64 -cpu cortex-a53 -L /usr/aarch64-linux-gnu
armv7=(qemu-arm -L /usr/arm-linux-gnueabihf -cpu)
check armv7l arm-linux-gnueabihf-gcc neon "${armv7[@]}" cortex-a7
check armv7l arm-linux-gnueabihf-gcc portable "${armv7[@]}" cortex-r5f
