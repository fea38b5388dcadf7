"""Many real-time calls to one `phonecat serve` on loopback.

Each call is a run of a corpus's recordings with pauses between, sent as Asterisk sends it: 3,200
bytes at a time, by the clock. A reply's delay counts from when its audio was due, so a backlog is
not hidden. Every call's utterances are compared with those found offline. The exit status is 1 if
any differ or are refused, or if the 99th percentile passes 100 ms.

The server's CPU time, less its start-up, is set beside that of decoding the same audio offline.
"""

import argparse
import asyncio
import random
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from callers import DIAL_SECONDS, Caller

from phonecat import Model, Recognizer
from phonecat.audio import read_audio
from phonecat.cli.options import between
from phonecat_trainer.corpus import read_corpus

ADDRESS = re.compile(r"(ws://127\.0\.0\.1:\d+),")
PAUSE_SECONDS = 1.2
LIMIT_SECONDS = 0.1
RAMP_CALLS = 100  # that begin in each second, at random moments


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


async def place(callers: list[Caller], seconds: int) -> None:
    chance, ramp = random.Random(0), max(len(callers) / RAMP_CALLS, 1)
    first = time.monotonic() + DIAL_SECONDS
    calls = (caller.place(first + chance.uniform(0, ramp)) for caller in callers)
    await asyncio.wait_for(asyncio.gather(*calls), 3 * seconds + 20)


@contextmanager
def serving(model: Path, calls: int) -> Iterator[str]:
    """The address of a server that is stopped afterwards."""
    options = ["-m", model, "--port", "0", "--max-connections", str(calls)]
    command = [sys.executable, "-m", "phonecat", "serve", *options]
    # A file, since a pipe that nobody reads would fill with refusals and stall the server.
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w") as log:
        server = subprocess.Popen(command, stderr=log)
        try:
            while not (address := ADDRESS.search(said := Path(log.name).read_text())):
                if server.poll() is not None:
                    sys.exit(said)
                time.sleep(0.05)
            yield address[1]
        finally:
            server.terminate()
            server.wait()


def childrens_cpu() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--calls", type=between(1, 500), default=300)
    parser.add_argument("--seconds", type=between(1, 300), default=30, help="of each call")
    arguments = parser.parse_args()
    model = Model(arguments.model)
    rate = model.sample_rate
    calls = make_calls(arguments.corpus, rate, arguments.calls, arguments.seconds)
    began = time.process_time()
    offline = [
        [result.text for result in Recognizer(model).recognize([audio]) if not result.rejected]
        for audio in calls
    ]
    decoding = (time.process_time() - began) / (len(calls) * arguments.seconds)

    before = childrens_cpu()
    with serving(arguments.model, len(calls)):
        pass
    start_up = childrens_cpu() - before
    with serving(arguments.model, len(calls)) as address:
        callers = [Caller(address, calls.pop(0), rate) for _ in offline]
        began = time.process_time()
        asyncio.run(place(callers, arguments.seconds))
        calling = time.process_time() - began
    replies = [caller.replies() for caller in callers]
    live = [[reply["text"] for _, reply in call if reply.get("text")] for call in replies]
    delays = [delay for call in replies for delay, _ in call]
    count, carried = len(callers), sum(caller.answered for caller in callers)
    served = (childrens_cpu() - before - 2 * start_up) / (carried * arguments.seconds)

    equal = sum(ours == theirs for ours, theirs in zip(live, offline, strict=True))
    median, high, worst = np.quantile(delays, [0.5, 0.99, 1])
    print(f"{count} calls of {arguments.seconds} s at {rate} Hz, {count - carried} refused")
    print(f"{equal} of {count} transcripts equal the offline ones", end=" ")
    print(f"({sum(map(len, offline))} utterances)")
    print(
        f"reply: median {1e3 * median:.1f} ms, 99% {1e3 * high:.1f} ms, worst {1e3 * worst:.0f} ms"
    )
    print(
        f"CPU for a second of audio: {1e3 * served:.2f} ms served, {1e3 * decoding:.2f} ms offline"
    )
    print(f"the callers took {1e3 * calling / (carried * arguments.seconds):.2f} ms more")
    return int(min(equal, carried) < count or high > LIMIT_SECONDS or not any(offline))


if __name__ == "__main__":
    sys.exit(main())
