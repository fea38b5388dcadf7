#!/usr/bin/env bash
# Installs phonecat outside the checkout in the three ways a user might, and does its job there.
# Run `make test` first. The git install takes the last commit.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
corpora=$(cd "$checkout/../shared/corpora" && pwd)
gujarati=$corpora/gujarati
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

"$checkout/.venv/bin/python" -m build -q --outdir dist "$checkout"
wheel=$(echo dist/*.whl)
python3 -m venv venv
export PATH=$work/venv/bin:$PATH

# at_most PERCENT EVAL-ARGUMENTS...
at_most() {
    phonecat eval --json "${@:2}" | python -c '
import json, sys
wer, limit = 100 * json.load(sys.stdin)["wer"], float(sys.argv[1])
print(f"word error rate {wer:.2f}%, limit {limit}%")
sys.exit(wer > limit)' "$1"
}

# main_job PERCENT CORPUS TRAIN-OPTIONS...
main_job() {
    rm -rf run model
    phonecat train "${@:2}" --lexicon "$gujarati/lexicon.txt" -o run
    phonecat export run -o model --phrases "$gujarati/phrases.txt"
    at_most "$1" "$gujarati/test.tsv" -m model
    at_most "$1" "$gujarati/test.tsv" -m model --engine onnx
}

echo "-- the wheel alone: the built-in model works, and training names its extra"
pip install -q "$wheel"
awk -F '\t' -v folder="$corpora/an4/" \
    'NR == 1 { print } $3 ~ /^[A-Z]( [A-Z])*$/ { print folder $0 }' "$corpora/an4/test.tsv" >letters.tsv
at_most 20 letters.tsv
if phonecat train "$gujarati/train.tsv" -o run 2>refusal; then exit 1; fi
grep -F '[train]' refusal

echo "-- the wheel with its extras: the default recipe"
pip install -q "$wheel[train,serve]"
main_job 3.0 "$gujarati/train.tsv"
python -c 'from importlib.resources import files as f; f("phonecat.serve").joinpath("page/page.js").read_text()'

awk -v folder="$gujarati/" 'NR == 1 { print } NR % 3 == 2 { print folder $0 }' \
    "$gujarati/train.tsv" >third.tsv
for source in dist/*.tar.gz "git+file://$checkout"; do
    echo "-- $source: a short recipe"
    pip uninstall -q -y phonecat
    pip install -q "$source"
    main_job 20 third.tsv --quick
done

echo "-- without ONNX Runtime, as on 32-bit ARM"
pip uninstall -q -y onnxruntime
at_most 20 "$gujarati/test.tsv" -m model --phrases "$gujarati/phrases.txt"
