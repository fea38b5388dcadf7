"""From a run folder to a model folder: packs, ONNX graphs and decoding graphs."""
