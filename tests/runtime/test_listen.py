"""The microphone, through the real PortAudio and a PulseAudio server with a null sink."""

import os
import signal
import subprocess
import sys
import time
from ctypes.util import find_library

import pytest
import soundfile


@pytest.fixture(scope="module")
def sound_system(program, tmp_path_factory):
    """The environment in which the device "virtual" hears whatever is played."""
    home = tmp_path_factory.mktemp("pulse")
    (home / ".asoundrc").write_text('pcm.virtual { type pulse; device "room.monitor" }')
    environment = {
        **os.environ,
        **dict.fromkeys(["HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"], str(home)),
        "PULSE_SERVER": f"unix:{home}/socket",
    }
    command = [
        *(program("pulseaudio"), "-n", "--daemonize=no", "--exit-idle-time=-1"),
        "--load=module-null-sink sink_name=room norewinds=1",
        f"--load=module-native-protocol-unix auth-anonymous=1 socket={home}/socket",
    ]
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + 30
            while not (home / "socket").exists():
                assert server.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            yield environment
        finally:
            server.terminate()


def test_utterances_are_printed_at_their_pauses_and_ctrl_c_loses_none(
    sound_system, program, digit_model, digit_call, digits, tmp_path
):
    length = sum(len(clip.samples()) for clip in digits[:3]) + 2 * 10_000
    soundfile.write(tmp_path / "three.wav", digit_call[0][:length], 8000)
    command = [sys.executable, "-m", "phonecat", "listen", "-m", digit_model, "--device", "virt"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, env=sound_system, **pipes) as listener:
        try:
            assert "listening to 'virtual'" in listener.stderr.readline()
            play = [program("paplay"), "--latency-msec=200", tmp_path / "three.wav"]
            subprocess.run(play, env=sound_system, check=True, timeout=60)
            time.sleep(0.3)  # less than the pause that would end the third
            listener.send_signal(signal.SIGINT)
            output, progress = listener.communicate(timeout=30)
        finally:
            listener.kill()
    assert listener.returncode == 0
    assert [line.split()[0] for line in output.splitlines()] == digit_call[1][:3]
    assert f"... {digit_call[1][1]}" in progress and "Traceback" not in progress


def test_a_reader_that_falls_behind_is_told_of_the_overflow(sound_system):
    script = """if True:
        import time, phonecat.audio.microphone as module
        module._BACKLOG_SECONDS = 0.1
        with module.Microphone("virtual") as microphone:
            for _, block in zip(range(200), microphone):
                if microphone.overflows > 1:
                    break
                time.sleep(0.2)
    """
    done = subprocess.run([sys.executable, "-c", script], env=sound_system, capture_output=True)
    assert done.returncode == 0 and b"microphone overflow" in done.stderr


def test_an_unknown_device_gets_the_list(cli, sound_system):
    assert "virtual" in cli("listen", "--list-devices", env=sound_system).stdout
    assert "(virtual)" in cli("listen", "--device", "headset", env=sound_system, status=2).stderr


@pytest.mark.skipif(not find_library("portaudio"), reason="needs PortAudio")
@pytest.mark.skipif(
    sys.platform != "linux" or os.path.exists("/dev/snd"), reason="has a sound card"
)
def test_no_microphone_gets_the_cure(cli, tmp_path):
    alone = {**os.environ, "HOME": str(tmp_path), "PULSE_SERVER": f"unix:{tmp_path}/none"}
    done = cli("listen", env=alone, status=2)
    assert "no microphone was found" in done.stderr


def test_no_portaudio_names_the_package():
    script = "import ctypes.util as u, phonecat.cli as c; u.find_library = lambda _: None;"
    command = [sys.executable, "-c", script + "exit(c.main(['listen']))"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "apt-get install libportaudio2" in done.stderr
