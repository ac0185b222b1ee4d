"""The bundled sample files, each with its roles and its credit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cdite_core.data.assignment import CHOICE
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.roles import Roles


@dataclass(frozen=True)
class Sample:
    """`chances` are a trial's known chances by arm, and `asks` presets the query."""

    title: str
    question: str
    kind: str
    description: str
    credit: str
    file_name: str
    roles: Roles
    options: ReadOptions = field(default_factory=ReadOptions)
    chances: Mapping[str, float] = field(default_factory=dict)
    asks: Mapping[str, Any] = field(default_factory=dict)

    def read_bytes(self) -> bytes:
        package = Path(__file__).resolve().parents[1]
        # A wheel carries the folder inside the package, and a checkout beside it.
        home = package if (package / "sample_data").is_dir() else package.parent
        return (home / "sample_data" / self.file_name).read_bytes()


_KNOWN_EFFECTS = Roles(
    "treatment", "outcome", treated="1", id="id", true_effect="true_effect", assignment=CHOICE
)
_SIMULATED = replace(_KNOWN_EFFECTS, settled=tuple(f"x{number}" for number in range(1, 11)))
_AT_BIRTH = (
    "bw b.head preterm birth.o nnhealth momage sex twin b.marr mom.lths mom.hs mom.scoll cig first "
    "booze drugs work.dur prenatal site1 site2 site3 site4 site5 site6 site7"
)
_IN_1971 = "sex race age education smokeintensity smokeyrs exercise active wt71"
_CUSTOMERS = {
    "months_away": "inactivity in months",
    "orders": "past orders",
    "spent": "past spending",
    "channel": "channel",
    "region": "region",
    "age": "age",
}
_AT_SURGERY = {
    "age": "age",
    "menostat": "menopause",
    "tsize": "tumour size",
    "tgrade": "tumour grade",
    "pnodes": "positive lymph nodes",
    "progrec": "progesterone receptors",
    "estrec": "oestrogen receptors",
}
_BEFORE_INTUBATION = {
    "age": "age",
    "gender": "male",
    "asa": "physical status",
    "BMI": "body mass index",
    "Mallampati": "airway class",
}
_SIMULATION_CREDIT = "Simulated after Wang and Qiao, who follow Wager and Athey (2018)."

SAMPLES: dict[str, Sample] = {
    "campaign": Sample(
        title="Campaign: two offers at a cost",
        question="Which offer is worth sending to each customer?",
        kind="simulated",
        description="A simulated shop sent 15,000 customers a voucher, free delivery or nothing, "
        "at random. The voucher wins back those who have stayed away, and free delivery works on "
        "the web. They cost as much as 5 and 3 points of the chance of an order.",
        credit="Simulated by this project, so the true effects are known.",
        file_name="campaign.csv",
        roles=Roles(
            "offer",
            "ordered",
            control="none",
            id="customer",
            settled=tuple(_CUSTOMERS),
            names={"ordered": "ordering", **_CUSTOMERS},
            arm_names={"voucher": "a voucher", "delivery": "free delivery", "none": "no offer"},
        ),
        chances={"voucher": 1 / 3, "delivery": 1 / 3},
        asks={
            "higher_is_better": True,
            "costs": {"voucher": 0.05, "delivery": 0.03},
            "contrast": ("voucher",),
        },
    ),
    "nhefs": Sample(
        title="NHEFS: quitting smoking and weight",
        question="How much weight did each smoker gain by quitting?",
        kind="real",
        description="Real records of 1,629 smokers, with whether they quit between 1971 and 1982 "
        "and how many kilograms they gained. The 63 who were not weighed again are kept as "
        "drop-outs.",
        credit="NHANES I Epidemiologic Follow-up Study, as prepared by Hernán and Robins for "
        "Causal Inference: What If (2020). From the causallib package (CDLA-Permissive-1.0).",
        file_name="nhefs.csv",
        roles=Roles(
            "qsmk",
            "wt82_71",
            treated="1",
            id="seqn",
            covariates=tuple(_IN_1971.split()),
            settled=tuple(_IN_1971.split()),
            names={
                "wt82_71": "weight gain",
                "wt71": "weight in 1971",
                "smokeintensity": "cigarettes a day",
                "smokeyrs": "years of smoking",
                "active": "daily inactivity",
                "sex": "female",
                "race": "not white",
                **{name: name for name in ("age", "education")},
                "exercise": "lack of exercise",
            },
            arm_names={"1": "quitting smoking", "0": "not quitting"},
            unit="kg",
            assignment=CHOICE,
        ),
        options=ReadOptions(
            column_types={"education": "category", "exercise": "category", "active": "category"}
        ),
    ),
    "gbsg": Sample(
        title="Breast cancer: time to recurrence",
        question="How much time did hormone therapy gain each woman?",
        kind="real",
        description="Real records of 686 women after surgery for breast cancer, of whom 246 had "
        "hormone therapy. Most were free of recurrence when last seen, so their times are "
        "censored. The arms differ in age, so the chance of treatment is estimated.",
        credit="German Breast Cancer Study Group (Schumacher and others, 1994; Sauerbrei and "
        "Royston, 1999). From the lifelines package (MIT licence).",
        file_name="gbsg2.csv",
        roles=Roles(
            "horTh",
            "time",
            treated="yes",
            status="cens",
            event="1",
            horizon=1825.0,
            settled=tuple(_AT_SURGERY),
            names={"time": "event-free time", "cens": "recurrence or death", **_AT_SURGERY},
            arm_names={"yes": "hormone therapy", "no": "no hormone therapy"},
            unit="days",
            assignment=CHOICE,
        ),
        asks={"higher_is_better": True},
    ),
    "laryngoscope": Sample(
        title="Laryngoscopes: a trial of 99",
        question="Did a video laryngoscope save time for each patient?",
        kind="real",
        description="A real trial of 99 patients with obesity, who were intubated for surgery "
        "with a video laryngoscope or a standard one, at random. A study this small is not "
        "split: every row both fits the model and sets the intervals' width.",
        credit="Abdallah and others (2011), as prepared by Nowacki for the TSHS Resources Portal. "
        "From the R package medicaldata (MIT licence).",
        file_name="laryngoscope.csv",
        roles=Roles(
            "Randomization",
            "total_intubation_time",
            treated="1",
            settled=tuple(_BEFORE_INTUBATION),
            names={"total_intubation_time": "time to intubate", **_BEFORE_INTUBATION},
            arm_names={"1": "the video laryngoscope", "0": "the standard laryngoscope"},
            unit="seconds",
        ),
        chances={"1": 0.5},
        asks={"lower_is_better": True},
    ),
    "shops": Sample(
        title="Shops: before and after",
        question="What did a loyalty card do for each shop that took it up?",
        kind="simulated",
        description="Two years of 600 simulated shops, of which the busier ones took up a loyalty "
        "card, in three waves. Each one's change in sales is compared with the changes of shops "
        "like it that never did. It does most for shops in a town centre.",
        credit="Simulated by this project, so the true effects are known.",
        file_name="shops.csv",
        roles=Roles(
            "card",
            "sales",
            treated="yes",
            id="shop",
            period="quarter",
            true_effect="true_effect",
            settled=("floor_area", "location"),
            names={"sales": "weekly sales", "floor_area": "floor area", "location": "location"},
            arm_names={"yes": "the loyalty card", "no": "no card"},
            unit="k€",
        ),
        asks={"higher_is_better": True},
    ),
    "ihdp": Sample(
        title="IHDP: care for premature infants",
        question="Which infants gain most from home visits and child care?",
        kind="simulated outcome",
        description="Real records of 747 premature infants, with simulated test scores so that "
        "the effect of home visits and child care is known.",
        credit="Infant Health and Development Program, as prepared by Hill (2011). Covariates "
        "from the EconML package (MIT licence), and outcomes drawn from Hill's surface B.",
        file_name="ihdp.csv",
        roles=replace(
            _KNOWN_EFFECTS,
            settled=tuple(_AT_BIRTH.split()),
            names={
                "outcome": "test score",
                "bw": "birth weight",
                "b.head": "head size at birth",
                "preterm": "weeks born early",
                "birth.o": "birth order",
                "nnhealth": "health at birth",
                "momage": "mother's age",
            },
            arm_names={"1": "extra care", "0": "usual care"},
        ),
    ),
    "simulation": Sample(
        title="Simulation with known effects",
        question="Do the intervals really hold the true effects?",
        kind="simulated",
        description="The paper's simulation, in which the treatment helps people with high x1 "
        "and x2, and the noise shrinks as x1 grows.",
        credit=_SIMULATION_CREDIT,
        file_name="simulation.csv",
        roles=_SIMULATED,
    ),
    "skewed": Sample(
        title="Skewed outcome",
        question="What does a long tail do to a person's interval?",
        kind="simulated",
        description="A simulation with known effects in which the outcome has a long upper tail.",
        credit=_SIMULATION_CREDIT,
        file_name="skewed.csv",
        roles=_SIMULATED,
    ),
    "two-peaked": Sample(
        title="Two-peaked outcome",
        question="What if a person could end up in either of two places?",
        kind="simulated",
        description="A simulation with known effects in which each person's outcome falls near "
        "one of two values.",
        credit=_SIMULATION_CREDIT,
        file_name="two_peaked.csv",
        roles=_SIMULATED,
    ),
}
