"""A large pretrained encoder that helps to label speech. It is used in training alone."""

HUB_NAME = "openai/whisper-small"
