"""What only Windows does, tried in the folder that main_job.py has filled.

python windows_ways.py FOLDER
"""

import os
import subprocess
import sys
import threading
from pathlib import Path

from phonecat import Model, PhonecatError
from phonecat.core import ffi, lib
from phonecat.files import write_atomically
from phonecat_trainer.engine.locking import try_lock

COMMAND = [sys.executable, "-m", "phonecat"]
RUN, MODEL = "अभ्यास", "मॉडल"


def phonecat(*arguments: str, status: int = 0) -> str:
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, encoding="utf-8")
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stderr if status else done.stdout


def vector_kernels_are_in_use() -> None:
    assert ffi.string(lib.pc_kernels_name()) == b"avx2"


def a_second_trainer_is_refused() -> None:
    with Path(RUN, "phonecat.lock").open("ab") as lock:
        assert try_lock(lock)
        assert "Another trainer" in phonecat("train", "સૂચિ.tsv", "-o", RUN, status=2)


def an_open_file_is_waited_for_or_named() -> None:
    write_atomically(path := Path("open.txt"), "old")
    reader = path.open()
    try:
        write_atomically(path, "new")
    except PhonecatError as error:
        assert "Close any program" in str(error)
    assert path.read_text() == "old"
    threading.Timer(0.2, reader.close).start()
    write_atomically(path, "new")
    assert path.read_text() == "new"


def a_loaded_model_can_be_exported_over() -> None:
    phonecat("export", RUN, "-o", "live")
    model = Model("live")
    before = model.transcribe("ધ્વનિ00.flac").text
    phonecat("export", RUN, "-o", "live")
    assert before and model.transcribe("ધ્વનિ00.flac").text == before
    assert not list(Path().glob(".live*"))


def wildcards_are_expanded() -> None:
    assert len(phonecat("transcribe", "-m", MODEL, "ધ્વનિ0?.flac").splitlines()) == 10


def mistakes_are_named_in_any_script() -> None:
    assert f"{MODEL}: this is a folder" in phonecat("transcribe", "-m", MODEL, MODEL, status=2)
    assert "a device" in phonecat("export", RUN, "-o", "x", "--add=aux=heard.txt", status=2)


def a_reader_that_leaves_is_no_error() -> None:
    command = [*COMMAND, "transcribe", "-m", MODEL, "*.flac"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout and process.stderr
        process.stdout.close()
        assert (said := process.stderr.read()) == b"" and process.wait() == 141, said


def ctrl_break_stops_the_server() -> None:
    """The server raises it itself, since there may be no console to send it through."""
    program = f"""
import signal, sys, threading, time, phonecat.cli
def press():
    while signal.getsignal(signal.SIGBREAK) is signal.SIG_DFL:
        time.sleep(0.1)
    signal.raise_signal(signal.SIGBREAK)
threading.Thread(target=press, daemon=True).start()
sys.exit(phonecat.cli.main(["serve", "-m", "{MODEL}", "--port=0"]))"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=120)
    assert done.returncode == 0 and b"stopping after" in done.stderr, done.stderr


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    for check in (
        vector_kernels_are_in_use,
        a_second_trainer_is_refused,
        an_open_file_is_waited_for_or_named,
        a_loaded_model_can_be_exported_over,
        wildcards_are_expanded,
        mistakes_are_named_in_any_script,
        a_reader_that_leaves_is_no_error,
        ctrl_break_stops_the_server,
    ):
        check()
        print(check.__name__.replace("_", " "), flush=True)
