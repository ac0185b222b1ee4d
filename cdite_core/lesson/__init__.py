"""The lesson's computations, a file for each step, on simulations whose truth is known."""
