"""Signs that a study is no plain comparison of its arms. They read every column of the file."""
