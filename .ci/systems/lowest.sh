#!/usr/bin/env bash
# Builds with the lowest versions that pyproject.toml allows, Python's too, and does the main job.
source "$(dirname "$0")/common.sh"
gujarati=$(corpus gujarati)
oldest=${OLDEST_PYTHON:-python3.10}
"$oldest" -c 'import sys; sys.exit(sys.version_info[:2] != (3, 10))' ||
    refuse "Python 3.10 is needed. Give its path to make as OLDEST_PYTHON."

uv venv -q --python "$oldest" venv
install=(uv pip install -q --python venv/bin/python)
venv_python=$work/venv/bin/python
sed -n 's/^requires = \[\(.*\)\]/\1/p' "$checkout/pyproject.toml" | tr , '\n' | tr -d '" ' >build.txt
"${install[@]}" --resolution lowest-direct --only-binary :all: -r build.txt \
    -r "$checkout/pyproject.toml" --extra train --extra serve --extra examples --extra cluster
"${install[@]}" --no-deps --no-build-isolation "$checkout"
uv pip freeze -q --python "$venv_python" | xargs
"$venv_python" "$checks/main_job.py" "$gujarati" job

# The libraries that the main job does not reach.
"${install[@]}" pytest
cd "$checkout"
"$venv_python" -m pytest -q -p no:cacheprovider tests/trainer/test_corpus_annotations.py \
    tests/runtime/test_{audio,network,text_and_spelling,wyoming}.py tests/trainer/test_network_training.py \
    tests/trainer/test_train.py::test_a_cluster_gives_the_same_bytes_though_a_worker_dies
