"""`phonecat report`: one page about a trained run."""
