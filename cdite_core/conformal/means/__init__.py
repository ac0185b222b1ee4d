"""The conditional and doubly robust means of a fit, which stand beside its intervals."""
