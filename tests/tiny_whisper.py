"""A folder laid out as Whisper's is, with a small encoder of random weights."""

import json

import numpy as np
from safetensors.numpy import save_file

WIDTH, HEADS, LAYERS = 32, 2, 6


def write_whisper(folder):
    """Returns the weights."""
    rng = np.random.default_rng(0)
    shapes = {"conv1": (WIDTH, 80, 3), "conv2": (WIDTH, WIDTH, 3)}
    for layer in (f"layers.{number}" for number in range(LAYERS)):
        shapes |= {f"{layer}.self_attn.{p}_proj": (WIDTH, WIDTH) for p in ("q", "k", "v", "out")}
        shapes |= {f"{layer}.{name}_layer_norm": (WIDTH,) for name in ("self_attn", "final")}
        shapes |= {f"{layer}.fc1": (4 * WIDTH, WIDTH), f"{layer}.fc2": (WIDTH, 4 * WIDTH)}
    weights = {"embed_positions.weight": rng.normal(0, 0.02, (1500, WIDTH))}
    for name, shape in shapes.items():
        weights[f"{name}.weight"] = rng.normal(0, np.prod(shape[1:]) ** -0.5, shape)
        if not name.endswith("k_proj"):
            weights[f"{name}.bias"] = rng.normal(0, 0.1, shape[0])
    folder.mkdir(exist_ok=True)
    named = {f"model.encoder.{name}": each.astype("f4") for name, each in weights.items()}
    save_file(named, folder / "model.safetensors")
    config = {"model_type": "whisper", "encoder_attention_heads": HEADS, "encoder_layers": LAYERS}
    (folder / "config.json").write_text(json.dumps(config))
    return weights
