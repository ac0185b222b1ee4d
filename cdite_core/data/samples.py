"""The bundled sample files, each with its roles and its credit."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from cdite_core.data.study.roles import Roles
from cdite_core.data.table import ReadOptions


@dataclass(frozen=True)
class Sample:
    title: str
    description: str
    credit: str
    file_name: str
    roles: Roles
    options: ReadOptions = field(default_factory=ReadOptions)

    def read_bytes(self) -> bytes:
        package = Path(__file__).resolve().parents[1]
        # A wheel carries the folder inside the package, and a checkout beside it.
        home = package if (package / "sample_data").is_dir() else package.parent
        return (home / "sample_data" / self.file_name).read_bytes()


_KNOWN_EFFECTS = Roles("treatment", "outcome", treated="1", id="id", true_effect="true_effect")
_SIMULATED = replace(_KNOWN_EFFECTS, settled=tuple(f"x{number}" for number in range(1, 11)))
_AT_BIRTH = (
    "bw b.head preterm birth.o nnhealth momage sex twin b.marr mom.lths mom.hs mom.scoll cig first "
    "booze drugs work.dur prenatal site1 site2 site3 site4 site5 site6 site7"
)
_IN_1971 = "sex race age education smokeintensity smokeyrs exercise active wt71"
_SIMULATION_CREDIT = "Simulated after Wang and Qiao, who follow Wager and Athey (2018)."

SAMPLES: dict[str, Sample] = {
    "simulation": Sample(
        title="Simulation with known effects",
        description="The paper's simulation, in which the treatment helps people with high x1 "
        "and x2, and the noise shrinks as x1 grows.",
        credit=_SIMULATION_CREDIT,
        file_name="simulation.csv",
        roles=_SIMULATED,
    ),
    "skewed": Sample(
        title="Skewed outcome",
        description="A simulation with known effects in which the outcome has a long upper tail.",
        credit=_SIMULATION_CREDIT,
        file_name="skewed.csv",
        roles=_SIMULATED,
    ),
    "two-peaked": Sample(
        title="Two-peaked outcome",
        description="A simulation with known effects in which each person's outcome falls near "
        "one of two values.",
        credit=_SIMULATION_CREDIT,
        file_name="two_peaked.csv",
        roles=_SIMULATED,
    ),
    "ihdp": Sample(
        title="IHDP: care for premature infants",
        description="Real records of 747 premature infants, with simulated test scores so that "
        "the effect of home visits and child care is known.",
        credit="Infant Health and Development Program, as prepared by Hill (2011). Covariates "
        "from the EconML package (MIT licence), and outcomes drawn from Hill's surface B.",
        file_name="ihdp.csv",
        roles=replace(_KNOWN_EFFECTS, settled=tuple(_AT_BIRTH.split())),
    ),
    "nhefs": Sample(
        title="NHEFS: quitting smoking and weight",
        description="Real records of 1,629 smokers, with whether they quit between 1971 and 1982 "
        "and how many kilograms they gained.",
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
        ),
        options=ReadOptions(
            column_types={"education": "category", "exercise": "category", "active": "category"}
        ),
    ),
}
