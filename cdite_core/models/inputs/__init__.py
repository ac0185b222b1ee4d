"""What an estimator takes: arrays, their encoding, and the outcome's kind. It knows no files."""
