"""Stage two: from outcome sets to effect intervals, one file for each method."""
