#!/usr/bin/env bash
# Whether `pip install` finds a wheel of everything on each system, and so needs no compiler.
source "$(dirname "$0")/common.sh"
export MACOSX_DEPLOYMENT_TARGET=13.0

for system in {x86_64,aarch64}-manylinux_2_28 {x86_64,aarch64}-apple-darwin x86_64-pc-windows-msvc; do
    without=
    for python in 3.10 3.11 3.12 3.13 3.14 3.15; do
        uv pip compile -q --only-binary :all: --python-platform "$system" --python-version $python \
            --extra train --extra serve --extra examples "$checkout/pyproject.toml" >resolved
        grep -q ^onnxruntime== resolved || without+=" $python"
    done
    echo "$system: all have wheels. Without ONNX Runtime:${without:- none}"
done
