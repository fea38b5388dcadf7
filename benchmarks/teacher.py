"""The teacher's encoder beside the reference implementation: its features, and its CPU time.

pip install torch transformers
python benchmarks/teacher.py ../shared/corpora/malayalam/test.tsv
"""

import argparse
import time

import numpy as np
import torch
from transformers import WhisperFeatureExtractor, WhisperModel

from phonecat.core.onnx_engine import open_session
from phonecat_trainer.corpus import read_corpus
from phonecat_trainer.data.extract import read_utterance
from phonecat_trainer.teacher import HUB_NAME
from phonecat_trainer.teacher.features import encode, graph_of, layers_of
from phonecat_trainer.teacher.spectra import RATE, log_mels
from phonecat_trainer.teacher.weights import find_whisper


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus")
    parser.add_argument("--teacher", default=HUB_NAME)
    arguments = parser.parse_args()
    whisper = find_whisper(arguments.teacher)
    clips = [read_utterance(each, RATE) for each in read_corpus(arguments.corpus).utterances[:20]]
    window = np.resize(np.concatenate(clips), 30 * RATE)

    torch.set_num_threads(1)
    encoder = WhisperModel.from_pretrained(whisper.folder, dtype=torch.float32).encoder
    encoder.layers = encoder.layers[: max(layers_of(whisper)) + 1]  # the last output is normalised
    bands = encoder.config.num_mel_bins
    inputs = WhisperFeatureExtractor(bands)(window, sampling_rate=RATE, return_tensors="pt")
    started = time.process_time()
    with torch.no_grad():
        states = encoder(inputs.input_features, output_hidden_states=True).hidden_states
    minutes = (time.process_time() - started) * 60 / 30
    reference = np.hstack([states[layer][0].numpy() for layer in layers_of(whisper)])

    print("| encoder | median error of a frame | CPU minutes an hour |\n" + "| --- " * 3 + "|")
    print(f"| transformers, one layer deeper, on 30 s | | {minutes:.1f} |")
    for name, in_bytes in (("ours in floats", False), ("ours in bytes", True)):
        session = open_session(graph_of(whisper, in_bytes=in_bytes))
        ours = np.hstack(session.run(None, {"mels": log_mels(window, bands)}))
        errors = np.linalg.norm(ours - reference, axis=1) / np.linalg.norm(reference, axis=1)
        started = time.process_time()
        for clip in clips:
            encode(session, clip)
        minutes = (time.process_time() - started) * 60 * RATE / sum(map(len, clips))
        print(f"| {name} | {np.median(errors):.1e} | {minutes:.1f} |")


if __name__ == "__main__":
    main()
