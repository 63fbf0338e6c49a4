"""The problems of the contest."""

from contest import designs, synthetic
from contest.model import Builtin, Model

TUNING: dict[str, Model] = {
    "zdt1": Builtin("zdt1", 30),
    "zdt3": Builtin("zdt3", 30),
    "zdt4": Builtin("zdt4", 10),
    "zdt6": Builtin("zdt6", 10),
    "dtlz1": Builtin("dtlz1", 7, 3),
    "dtlz2": Builtin("dtlz2", 12, 3),
    "dtlz2-five": Builtin("dtlz2", 14, 5),
    "wfg4": Builtin("wfg4", 24, 3),
    "wfg6": Builtin("wfg6", 12, 3),
    "wfg9": Builtin("wfg9", 12, 3),
    "zdt1-rotated": synthetic.ZDT1_ROTATED,
    "zdt1-winding": synthetic.ZDT1_WINDING,
    "zdt4-shifted": synthetic.ZDT4_SHIFTED,
    "dtlz2-rotated": synthetic.DTLZ2_ROTATED,
    "osy": designs.OSY,
    "welded-beam": designs.WELDED_BEAM,
    "disc-brake": designs.DISC_BRAKE,
    "car-side": designs.CAR_SIDE,
    "cantilever": designs.CANTILEVER,
}

# Only to confirm a design. Tuning on these would leave nothing to tell whether it carries over.
ASIDE: dict[str, Model] = {
    "zdt2": Builtin("zdt2", 30),
    "dtlz7": Builtin("dtlz7", 22, 3),
    "zdt3-rotated": synthetic.ZDT3_ROTATED,
    "dtlz2-shifted": synthetic.DTLZ2_SHIFTED,
    "dtlz2-rugged": synthetic.DTLZ2_RUGGED,
    "uf2": synthetic.UF2,
    "two-bowls": synthetic.TWO_BOWLS,
    "tnk": designs.TNK,
    "speed-reducer": designs.SPEED_REDUCER,
    "pressure-vessel": designs.PRESSURE_VESSEL,
}

PROBLEMS = TUNING | ASIDE
