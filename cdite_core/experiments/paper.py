"""The figures that Wang and Qiao report on the semi-synthetic data, to set beside ours."""

import pandas as pd

# Coverage in per cent, its standard error, mean length, and its standard error, at α = 0.1.
_REPORTED = {
    "nslm": {
        "CM-DR": (99.9, 0.00, 6.45, 0.14),
        "WCP-QR-Inexact": (93.6, 0.29, 2.20, 0.03),
        "WCP-QR-Exact": (99.9, 0.01, 4.48, 0.04),
        "WCP-QR-Naive": (99.9, 0.01, 4.23, 0.03),
        "CD-X": (86.3, 0.37, 1.78, 0.02),
        "CD-Inexact": (92.0, 0.29, 2.09, 0.02),
        "CD-Exact": (99.9, 0.01, 4.13, 0.03),
        "CD-Naive": (99.8, 0.02, 4.02, 0.04),
    },
    "acic": {
        "CM-DR": (99.9, 0.02, 52.9, 1.80),
        "WCP-QR-Inexact": (96.1, 0.48, 16.6, 0.40),
        "WCP-QR-Exact": (99.8, 0.04, 40.7, 2.11),
        "WCP-QR-Naive": (99.8, 0.04, 30.7, 1.38),
        "CD-X": (93.9, 0.42, 12.2, 0.30),
        "CD-Inexact": (94.7, 0.49, 14.4, 0.37),
        "CD-Exact": (99.5, 0.07, 30.4, 0.63),
        "CD-Naive": (99.2, 0.13, 29.3, 0.67),
    },
    "ihdp": {
        "CM-DR": (99.9, 0.03, 82.1, 5.31),
        "WCP-QR-Inexact": (83.2, 0.87, 8.86, 0.72),
        "WCP-QR-Exact": (99.5, 0.10, 34.9, 4.60),
        "WCP-QR-Naive": (99.3, 0.13, 21.4, 2.09),
        "CD-X": (79.9, 0.83, 6.40, 0.51),
        "CD-Inexact": (80.3, 0.93, 8.31, 0.69),
        "CD-Exact": (99.4, 0.10, 25.6, 2.95),
        "CD-Naive": (96.6, 0.39, 20.2, 2.04),
    },
}


def paper_table() -> pd.DataFrame:
    """The paper's table, in the columns and units of `Results.summary`.

    >>> paper_table().set_index(["case", "method"]).loc["ihdp", "CD-Naive"].round(4).to_dict()
    {'coverage': 0.966, 'coverage_se': 0.0039, 'length': 20.2, 'length_se': 2.04}
    """
    rows = [
        (case, method, coverage / 100, coverage_se / 100, length, length_se)
        for case, methods in _REPORTED.items()
        for method, (coverage, coverage_se, length, length_se) in methods.items()
    ]
    columns = ["case", "method", "coverage", "coverage_se", "length", "length_se"]
    return pd.DataFrame(rows, columns=columns)
