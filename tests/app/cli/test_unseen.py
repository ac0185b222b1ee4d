import zipfile
from pathlib import Path

from cdite_core.data.samples import SAMPLES

ROLES = ("--treatment", "horTh", "--outcome", "time")


def test_drop_outs_are_kept_unless_left_out(analyze):
    assert analyze("--leave-out-drop-outs").rows["lower"].isna().sum() == 2
    done = analyze()
    assert done.rows["lower"].notna().all() and "(drop-outs included)" in done.err
    assert done.rows.index[done.rows["note"].str.contains("drop-out", na=False)].tolist() == [4, 9]
    assert "and explain the drop-out" in analyze("--keep-drop-outs", "--settled", "age,site").err
    refused = analyze("--keep-drop-outs", "--new", "trial.csv", "--method", "cm-dr")
    assert refused.status == 2 and "CM-DR is not offered" in refused.err


def test_a_time_to_an_event_is_answered_saved_and_exported(analyze):
    Path("g.csv").write_bytes(SAMPLES["gbsg"].read_bytes())
    flags = ("--status", "cens", "--event", "1", "--horizon", "1825", "--unit", "days")
    done = analyze(*flags, "--save", "g.cdite", "--export", "g.zip", file="g.csv", roles=ROLES)
    assert "raised the time free of the event in the first five years by 1" in done.err
    assert "Warning" not in done.err and "treatment, outcome and censoring" in done.err
    assert done.rows[["lower", "upper"]].abs().max().max() <= 1825
    assert done.rows["event_treated"].mean() < done.rows["event_control"].mean()
    again = analyze(file="g.cdite", roles=())
    assert again.out == done.out and "agrees with its stored results" in again.err
    assert "Kaplan-Meier curves" in zipfile.ZipFile("g.zip").read("report.html").decode()
