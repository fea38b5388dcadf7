# What the checks of `make check-systems` share. Each runs in a scratch folder of its own.
set -euo pipefail
checkout=$PWD
checks=$checkout/.ci/systems
english=$checkout/runtime/phonecat/models/en
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'echo "$0: line $LINENO failed" >&2' ERR
cd "$work"
export LC_ALL=C.UTF-8 OPENBLAS_NUM_THREADS=1

refuse() {
    echo "$0: $1" >&2
    exit 2
}

needs() { # PROGRAM DEBIAN-PACKAGES
    command -v "$1" >/dev/null || refuse "$1 is missing. Run: sudo apt-get install $2"
}

corpus() { # NAME
    [[ -d $CORPORA/$1 ]] || refuse "$CORPORA/$1 is missing. Give CORPORA=FOLDER to make."
    echo "$CORPORA/$1"
}

wheel_for() { # END-OF-TAG
    local version
    version=$(phonecat --version)
    ls "$checkout/dist/phonecat-${version#* }"-*$1.whl
}

# Writes the toy models into data/, and data/speech.wav, which is real English.
write_fixtures() {
    local an4
    an4=$(corpus an4)
    mapfile -t recordings < <(awk -v at="$an4/" 'NR % 16 == 2 { print at $1 }' "$an4/test.tsv")
    python "$checkout/tests/runtime/toy_language.py" data "$english" "${recordings[@]}"
}

# The example program, linked to the checkout's own library.
build_reference() {
    cc -I "$checkout/runtime/libphonecat/include" -o reference \
        "$checkout/runtime/libphonecat/examples/transcribe.c" \
        -L "$checkout/build/lib" -Wl,-rpath,"$checkout/build/lib" -lphonecat
}

same_words() { # MODEL WAV COMMAND...
    ./reference "$1" "$2" | cut -f5 >here
    "${@:3}" "$1" "$2" </dev/null | tr -d '\r' | cut -f5 >there
    test -s here
    diff here there
    echo "$(basename "$1"): the same $(wc -w <here) words"
}

same_words_with_each_model() { # COMMAND...
    for model in hums subspace network; do same_words data/$model data/hums.wav "$@"; done
    same_words "$english" data/speech.wav "$@"
}
