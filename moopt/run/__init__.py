"""One run: its problem and method, workers, checkpoints and stored outcome."""
