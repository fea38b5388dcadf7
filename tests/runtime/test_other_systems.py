"""What differs on Windows, with that system's refusals played by stand-ins."""

import os
import subprocess
import sys
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from phonecat import PhonecatError, filenames, files


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")


def refuse_renames(monkeypatch, times):
    replace, refusals = os.replace, iter(range(times))

    def refusing(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)


def test_a_file_that_is_open_for_a_moment_is_replaced(windows, monkeypatch, tmp_path):
    refuse_renames(monkeypatch, 3)
    files.write_atomically(tmp_path / "a", "new")
    assert (tmp_path / "a").read_text() == "new"


def test_a_file_that_stays_open_is_kept_and_the_cure_told(windows, monkeypatch, tmp_path):
    (tmp_path / "a").write_text("old")
    refuse_renames(monkeypatch, 100)
    with pytest.raises(PhonecatError, match="Close any program that has it open"):
        files.write_atomically(tmp_path / "a", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["Con", "aux", "COM1", "nul.old", "Asha K."])
def test_a_name_that_windows_forbids_is_refused_there_and_warned_of_elsewhere(monkeypatch, name):
    monkeypatch.setattr(sys, "platform", "linux")
    with pytest.warns(UserWarning, match="on Windows"):
        filenames.check_for_windows(name, "a folder")
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(PhonecatError, match="Choose another"):
        filenames.check_for_windows(name, "a folder")
    filenames.check_for_windows(f"x{name}x", "a folder")


def test_wildcards_are_expanded_where_the_shell_does_not(windows, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("[1]b.wav", "[1]a.wav", "1c.wav"):
        (tmp_path / name).touch()
    given = ["[1]*.wav", "-", "*.mp3"]
    assert filenames.expand_wildcards(given) == ["[1]a.wav", "[1]b.wav", "-", "*.mp3"]
    monkeypatch.setattr(sys, "platform", "linux")
    assert filenames.expand_wildcards(given) == given


@pytest.mark.parametrize(
    ("kind", "paths", "expected"),
    [
        (PurePosixPath, ["/a/b/x.wav", "/a/bc/y.wav"], ["b/x.wav", "bc/y.wav"]),
        (PurePosixPath, ["/a/x.wav", "/y.wav"], ["a/x.wav", "y.wav"]),
        (PureWindowsPath, [r"C:\a\x.wav"], ["x.wav"]),
        (PureWindowsPath, [r"C:\a\x.wav", r"\\nas\a\x.wav"], ["C/a/x.wav", "nas_a/x.wav"]),
    ],
)
def test_recordings_on_several_drives_get_names_of_their_own(kind, paths, expected):
    found = filenames.below_common_folder([kind(path) for path in paths])
    assert [path.as_posix() for path in found] == expected


def test_messages_keep_their_script_under_a_code_page(cli):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    assert "प्याज़" in cli("info", "प्याज़", status=2, env=environment).stderr


def test_the_server_stops_cleanly_where_the_loop_takes_no_signals():
    program = """
import asyncio, sys, phonecat.cli
asyncio.SelectorEventLoop.add_signal_handler = asyncio.AbstractEventLoop.add_signal_handler
sys.exit(phonecat.cli.main(["serve", "-m", "en", "--port", "0"]))"""
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as server:
        try:
            assert b"listening" in server.stderr.readline()
            server.terminate()
            assert b"stopping after" in server.communicate(timeout=60)[1]
            assert server.returncode == 0
        finally:
            server.kill()


def test_without_onnx_runtime_its_engine_names_the_other(english_clips):
    program = "import sys, phonecat.cli; sys.modules['onnxruntime'] = None\n"
    command = [sys.executable, "-c", program + "sys.exit(phonecat.cli.main())", "transcribe"]
    assert subprocess.check_output([*command, english_clips[0].path]).endswith(b"\n")
    done = subprocess.run([*command, english_clips[0].path, "--engine=onnx"], capture_output=True)
    assert done.returncode == 2 and b"Use the native engine" in done.stderr
