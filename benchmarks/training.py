"""Wall time and peak memory of `phonecat train`, beside Kaldi's scaled to this machine.

Kaldi's times are from a machine on which PocketSphinx decoded the AN4 test set in 21.4 CPU
seconds. PocketSphinx is timed here in the same run, and they are scaled by the ratio.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from decoding import MEASURE, POCKETSPHINX, Contender

from phonecat_trainer.corpus import read_corpus

POCKETSPHINX_SECONDS = 21.4
AN4 = ("an4/train.tsv", "an4/etc/an4.dic")
MBOSHI = ("mboshi/train.tsv", "mboshi/lexicon.txt")
MBOSHI_HOUR = ("mboshi/train-1h.tsv", "mboshi/lexicon.txt")
QUICK = ("--quick", "--model", "sgmm")
# With the held-out slice left out, the sizes stay the same and only the amount of speech grows.
GROWTH = (
    "--model",
    "sgmm",
    "--without",
    "network",
    "--without",
    "tuning",
    "--without",
    "mmi",
    "--copies",
)
RUNS = {
    "an4-quick": (AN4, QUICK, 266),
    "an4": (AN4, (), 266),
    "mboshi-1h": (MBOSHI_HOUR, (), 395),
    "mboshi-quick": (MBOSHI, QUICK, 1489),
    "mboshi": (MBOSHI, (), 1489),
    "1h": (MBOSHI_HOUR, (*GROWTH, "0"), None),
    "10h": (MBOSHI_HOUR, (*GROWTH, "9"), None),
}


def pocketsphinx_seconds(corpora: Path) -> float:
    files = (corpora / "an4/etc/an4.lm", corpora / "an4/etc/an4.dic")
    utterances = read_corpus(corpora / "an4/test.tsv").utterances
    peer = Contender("PocketSphinx", [sys.executable, "-c", POCKETSPHINX, *files], utterances)
    peer.run()
    return peer.cpu_seconds[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=RUNS)
    parser.add_argument("--corpora", type=Path, default=Path("../shared/corpora"))
    parser.add_argument("--keep", type=Path, help="leave the run folders in this new folder")
    arguments = parser.parse_args()
    peer = pocketsphinx_seconds(arguments.corpora)
    print(f"PocketSphinx takes {peer:.1f} CPU seconds here.\n")
    print("| run | wall s | CPU s | peak MB | Kaldi, scaled | ratio |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only or RUNS:
            (manifest, lexicon), options, kaldi = RUNS[name]
            report, run = Path(scratch, "used"), Path(arguments.keep or scratch, name)
            if run.exists():
                parser.error(f"{run} exists, and its finished stages would be reused")
            train = [sys.executable, "-m", "phonecat", "train", arguments.corpora / manifest]
            train += ["--lexicon", arguments.corpora / lexicon, "-o", run, "--workers", "2"]
            started = time.monotonic()
            subprocess.run([sys.executable, "-c", MEASURE, report, *train, *options], check=True)
            wall = time.monotonic() - started
            cpu, megabytes = map(float, report.read_text().split())
            scaled = (kaldi or 0) * peer / POCKETSPHINX_SECONDS
            against = f"{scaled:.0f} | {wall / scaled:.2f}" if kaldi else " | "
            print(f"| {name} | {wall:.0f} | {cpu:.0f} | {megabytes:.0f} | {against} |", flush=True)


if __name__ == "__main__":
    main()
