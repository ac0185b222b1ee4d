import io

import numpy as np
import pandas as pd
import pytest

from cdite_core.data import build_study, read_table
from cdite_core.data.samples import SAMPLES
from cdite_core.experiments.semi_synthetic import draw_ihdp, load_ihdp
from sample_data.regenerate import as_table, campaign, shops, simulations


def study_of(name):
    sample = SAMPLES[name]
    table = read_table(sample.read_bytes(), sample.file_name, sample.options)
    return build_study(table, sample.roles)


def table_of(name):
    return pd.read_csv(io.BytesIO(SAMPLES[name].read_bytes()))


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_opens_with_its_presets_and_no_warning(name):
    study = study_of(name)
    assert study.concerns == ()
    assert (study.true_effect is None and study.true_effects is None) == (
        SAMPLES[name].kind == "real"
    )
    assert not {"id", "seqn", "true_effect"} & set(study.covariates)


@pytest.mark.parametrize("name", ["simulation", "skewed", "two-peaked"])
def test_simulated_files_are_what_the_script_writes(name):
    expected = as_table(simulations()[SAMPLES[name].file_name])
    pd.testing.assert_frame_equal(table_of(name), expected, atol=0.002)


def test_the_campaign_is_what_the_script_writes():
    pd.testing.assert_frame_equal(table_of("campaign"), campaign())


def test_the_shops_are_what_the_script_writes():
    pd.testing.assert_frame_equal(table_of("shops"), shops(), atol=0.11)


def test_ihdp_is_hills_subset_with_surface_b():
    study = study_of("ihdp")
    assert (study.covariates.shape, study.treatment.sum()) == ((747, 25), 139)
    redrawn = draw_ihdp(*load_ihdp(), seed=1)
    np.testing.assert_allclose(study.outcome, redrawn.outcome, atol=0.01)
    np.testing.assert_allclose(study.true_effect, redrawn.effect, atol=0.01)


def test_nhefs_matches_the_textbook():
    study = study_of("nhefs")
    assert (len(study.outcome), study.treatment.sum(), study.seen.left.sum()) == (1629, 428, 63)
    gain = study.outcome.groupby(study.treatment).mean()
    assert gain.tolist() == pytest.approx([2.0, 4.5], abs=0.05)
    categories = {c for c in study.covariates if study.table.types[c] == "category"}
    assert (study.covariates.shape[1], categories) == (9, {"education", "exercise", "active"})


def test_the_breast_cancer_trial_has_its_published_counts():
    study = study_of("gbsg")
    assert (len(study.outcome), study.treatment.sum()) == (686, 246)
    assert study.fit_arguments["event"].sum() == 299


def test_the_laryngoscope_trial_has_its_published_medians():
    study = study_of("laryngoscope")
    arms = study.outcome.groupby(study.treatment)
    assert arms.size().tolist() == [49, 50]
    assert arms.median().tolist() == pytest.approx([26, 38], abs=0.5)
