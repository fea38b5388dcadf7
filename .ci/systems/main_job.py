"""Train, export, transcribe with both engines and serve, with the phonecat that is installed.

python main_job.py GUJARATI_CORPUS NEW_FOLDER
"""

import asyncio
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import soundfile
from websockets.asyncio.client import connect

COMMAND = [sys.executable, "-m", "phonecat"]
RUN, MODEL = "अभ्यास", "मॉडल"
LEAST_RIGHT = 0.8


def phonecat(*arguments: object) -> str:
    return subprocess.check_output([*COMMAND, *map(str, arguments)], encoding="utf-8")


def train(corpus: Path, rows: list[list[str]]) -> None:
    lines = [f"{corpus / audio}\t{speaker}\t{text}\n" for audio, speaker, text in rows]
    Path("સૂચિ.tsv").write_text("".join(["audio\tspeaker\ttext\n", *lines]), "utf-8")
    options = ["--lexicon", corpus / "lexicon.txt", "--quick", "--workers=1"]
    phonecat("train", "સૂચિ.tsv", "-o", RUN, *options)
    Path(MODEL).mkdir()
    phonecat("export", RUN, "-o", MODEL, "--phrases", corpus / "phrases.txt")


def transcribe(said: dict[str, str], engine: str) -> list[str]:
    lines = phonecat("transcribe", "-m", MODEL, "--engine", engine, "--format=json", *said)
    heard = [json.loads(line)["text"] for line in lines.splitlines()]
    right = sum(ours == text for ours, text in zip(heard, said.values(), strict=True))
    print(f"{engine}: {right} of {len(said)} right", flush=True)
    assert right >= LEAST_RIGHT * len(said)
    return heard


async def call(address: str, audio: str, phrases: list[str]) -> str:
    samples, rate = soundfile.read(audio, dtype="int16")
    async with connect(address, proxy=None) as line:
        await line.send(json.dumps({"config": {"sample_rate": rate, "phrase_list": phrases}}))
        await line.send(samples.tobytes())
        await line.send('{"eof" : 1}')
        return "".join([json.loads(reply).get("text", "") async for reply in line])


def serve(audio: str, text: str, phrases: list[str]) -> None:
    command = [*COMMAND, "serve", "-m", MODEL, "--port=0", "--wyoming=0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as server:
        try:
            assert server.stderr
            address = re.search(r"ws://[\d.:]+", first := server.stderr.readline())
            assert address, first
            assert asyncio.run(call(address[0], audio, phrases)) == text
            if sys.platform != "win32":  # windows_ways.py stops one as Windows does
                server.send_signal(signal.SIGTERM)
                assert server.wait(60) == 0
        finally:
            server.kill()
    print("serve: right, with a client's phrase list", flush=True)


def main(corpus: Path, folder: Path) -> None:
    folder.mkdir()
    os.chdir(folder)
    Path("अस्थायी").mkdir()
    os.environ["TMPDIR"] = os.path.abspath("अस्थायी")  # as under a user's own name on Windows
    rows = [line.split("\t") for line in (corpus / "train.tsv").read_text("utf-8").splitlines()[1:]]
    train(corpus, [row for row in rows if re.search(r"T[12]D", row[0])])
    unseen = [row for row in rows if "T3D" in row[0]][:30]
    said = {f"ધ્વનિ{number:02}.flac": row[2] for number, row in enumerate(unseen)}
    for name, row in zip(said, unseen, strict=True):
        shutil.copyfile(corpus / row[0], name)
    heard = transcribe(said, "native")
    assert transcribe(said, "onnx") == heard
    Path("heard.txt").write_text("".join(f"{text}\n" for text in heard), "utf-8")
    audio = next(name for name, text in zip(said, heard, strict=True) if said[name] == text)
    serve(audio, said[audio], sorted(set(said.values())))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
