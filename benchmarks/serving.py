"""Many real-time calls to one `phonecat serve` on loopback.

Each call is a run of a corpus's recordings with pauses between, sent as Asterisk sends it: 3,200
bytes at a time, by the clock. A reply's delay counts from when its audio was due, so a backlog is
not hidden. Every call's utterances are compared with those found offline. The exit status is 1 if
any differ, or if the 99th percentile passes 200 ms.
"""

import argparse
import asyncio
import json
import random
import re
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from websockets.asyncio.client import connect

from phonecat import Model, Recognizer
from phonecat.audio import read_audio
from phonecat.cli.options import between
from phonecat_trainer.corpus import read_corpus

MESSAGE_BYTES = 3200
PAUSE_SECONDS = 1.2
LIMIT_SECONDS = 0.2


def make_calls(corpus: Path, rate: int, count: int, seconds: int) -> list[bytes]:
    utterances = read_corpus(corpus, split="test").utterances[:400]
    clips = [read_audio(u.audio, rate, start=u.start, end=u.end).samples for u in utterances]
    pause = np.zeros(round(PAUSE_SECONDS * rate), np.float32)
    chance, calls = random.Random(0), []
    for _ in range(count):
        parts = []
        while sum(map(len, parts)) < seconds * rate:
            parts += [chance.choice(clips), pause]
        calls.append((32767 * np.concatenate(parts)[: seconds * rate]).astype("<i2").tobytes())
    return calls


async def place_call(
    address: str, audio: bytes, rate: int, start: float, delays: list[float]
) -> list[str]:
    """The accepted utterances of one call."""
    messages = [audio[n : n + MESSAGE_BYTES] for n in range(0, len(audio), MESSAGE_BYTES)]
    heard = []
    async with connect(address, proxy=None, compression=None) as socket:
        await socket.send(json.dumps({"config": {"sample_rate": rate}}))
        for number, message in enumerate([*messages, '{"eof" : 1}']):
            due = start + number * MESSAGE_BYTES / 2 / rate
            await asyncio.sleep(due - time.monotonic())
            await socket.send(message)
            heard.append(json.loads(await socket.recv()).get("text"))
            delays.append(time.monotonic() - due)
    return [text for text in heard if text]


async def load(
    address: str, calls: list[bytes], rate: int, seconds: int
) -> tuple[list[list[str]], list[float]]:
    delays: list[float] = []
    first = time.monotonic() + 1  # time to connect; then the calls begin over one second
    placed = (
        place_call(address, audio, rate, first + number / len(calls), delays)
        for number, audio in enumerate(calls)
    )
    return await asyncio.wait_for(asyncio.gather(*placed), 3 * seconds + 10), delays


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--calls", type=between(1, 500), default=100)
    parser.add_argument("--seconds", type=between(1, 300), default=30, help="of each call")
    arguments = parser.parse_args()
    model = Model(arguments.model)
    rate = model.sample_rate
    calls = make_calls(arguments.corpus, rate, arguments.calls, arguments.seconds)
    offline = [
        [result.text for result in Recognizer(model).recognize([audio]) if not result.rejected]
        for audio in calls
    ]

    options = ["-m", arguments.model, "--port", "0", "--max-connections", str(arguments.calls)]
    command = [sys.executable, "-m", "phonecat", "serve", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            greeting = server.stderr.readline()
            if not (address := re.search(r"ws://127\.0\.0\.1:\d+", greeting)):
                sys.exit(greeting)
            live, delays = asyncio.run(load(address[0], calls, rate, arguments.seconds))
        finally:
            server.terminate()
    used = resource.getrusage(resource.RUSAGE_CHILDREN)

    equal = sum(ours == theirs for ours, theirs in zip(live, offline, strict=True))
    median, high, worst = np.quantile(delays, [0.5, 0.99, 1])
    print(f"{len(calls)} calls of {arguments.seconds} s at {rate} Hz, {len(delays)} replies")
    print(f"{equal} of {len(calls)} transcripts equal the offline ones", end=" ")
    print(f"({sum(map(len, offline))} utterances)")
    print(
        f"reply: median {1e3 * median:.1f} ms, 99% {1e3 * high:.1f} ms, worst {1e3 * worst:.0f} ms"
    )
    share = (used.ru_utime + used.ru_stime) / arguments.seconds
    print(f"server: {share:.0%} of one core, with start-up")
    return int(equal < len(calls) or high > LIMIT_SECONDS or not any(offline))


if __name__ == "__main__":
    sys.exit(main())
