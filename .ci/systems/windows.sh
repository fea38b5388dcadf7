#!/usr/bin/env bash
# Under Wine: the C tests, and the wheel's library beside this machine's. With WINDOWS_PYTHON, the
# folder of an embeddable Python, also the installed wheel. docs/development.md says more.
source "$(dirname "$0")/common.sh"
needs wine "wine wine64"
export WINEPREFIX=$work/wine WINEDEBUG=-all
# A desktop that some child starts would keep that child's pipes open for ever.
export WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe,explorer.exe=;ucrtbase=n,b'
trap 'wineserver -k || true; wineserver -w; rm -rf "$work"' EXIT
mkdir "$WINEPREFIX"
wineserver -p
wine winecfg -v win10 >wine.log 2>&1
write_fixtures
build_reference
wheel=$(wheel_for win_amd64)

echo "-- the C tests"
python "$checkout/scripts/wheels" --c-library windows
built=$checkout/build/wheels/windows-c
wine "$built/tests/test_stream.exe" data
wine "$built/tests/fuzz_loader.exe" data/network data/hums.wav scratch 100 1
cp -r "$english" spotting
head -c 160044 data/speech.wav >short.wav
python -c 'import phonecat
phonecat.Model("spotting").compile_keywords({"three nine": 0.9}).save("spotting/keywords/wake.pack")'
wine "$built/tests/test_spotter.exe" spotting short.wav | grep -i "three nine"
diff <(objdump -p "$built/libphonecat.dll" | sed -n '/Name Pointer\] Table/,/^$/s/^\t\[.* //p' | sort) \
    <(grep -oE '\bpc_[a-z_]+\(' "$checkout/runtime/libphonecat/include/phonecat.h" | tr -d '(' | sort -u)

echo "-- the wheel's library"
python -m zipfile -e "$wheel" unpacked
cp "$built/phonecat-transcribe.exe" unpacked/phonecat/core
example=(wine unpacked/phonecat/core/phonecat-transcribe.exe)
same_words_with_each_model "${example[@]}"
cp -r data/hums 'मॉडल 𝄞'
cp data/hums.wav ஒலி.wav
same_words 'मॉडल 𝄞' ஒலி.wav "${example[@]}"
tail -c +45 data/hums.wav | "${example[@]}" data/hums - | tr -d '\r' | cut -f5 | diff here -

if [[ -z ${WINDOWS_PYTHON:-} ]]; then
    echo "-- the wheel's Python was NOT tried: give WINDOWS_PYTHON=FOLDER to make"
    exit
fi
echo "-- the wheel in a Windows Python, all in the folder of a user with a Hindi name"
gujarati=$(corpus gujarati)
mkdir आशा
cp -r "$(cd "$checkout" && realpath "$WINDOWS_PYTHON")" आशा/python
cd आशा
[[ -f python/ucrtbase.dll ]] ||
    refuse "NumPy needs more than Wine's ucrtbase.dll. Put Microsoft's in $WINDOWS_PYTHON."
rm -f python/_wmi.pyd # it crashes Wine 8, and Python does without it
paths=$(ls python/python3*._pth)
version=3.$(basename "$paths" ._pth | cut -c8-)
echo packages >>"$paths"
uv pip install -q --target python/packages --python-platform x86_64-pc-windows-msvc \
    --python-version "$version" --only-binary :all: "$wheel[train,serve]"
wine python/python.exe "$checks/main_job.py" "Z:$gujarati" job </dev/null 2>&1 | cat
wine python/python.exe "$checks/windows_ways.py" job </dev/null 2>&1 | cat
phonecat transcribe -m job/मॉडल job/*.flac | cut -f2 | diff - <(tr -d '\r' <job/heard.txt)
echo "Linux hears the same with that model"
