"""Stage two: from outcome sets to effect intervals."""
