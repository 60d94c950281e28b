"""The numbers of 3GPP TR 38.901 V16.1 and V19, table 7.5-6, for urban macro and micro cells."""

from typing import NamedTuple

Line = tuple[float, float]  # a + b·L, where L is a logarithm of the carrier frequency


class State(NamedTuple):
    """One column of the table: in sight, out of sight, or indoors."""

    lg_mean: tuple[Line, ...]  # of the spreads DS in seconds, and ASD, ASA and ZSA in degrees
    lg_deviation: tuple[Line, ...]
    xpr_db: tuple[float, float]  # mean and deviation
    clusters: int
    delay_scaling: float  # r_τ
    cluster_shadowing_db: float
    cluster_delay_ns: Line  # c_DS
    cluster_spread_deg: tuple[float, float, float]  # c_ASD, c_ASA, c_ZSA
    #: Of K, DS, ASD, ASA, ZSD and ZSA. Where there is no K, it is uncorrelated and unused.
    distance_m: tuple[float, ...]
    correlation: tuple[tuple[float, ...], ...]  # below the diagonal; SF comes before those six


_UMA_LOS = State(
    lg_mean=((-6.955, -0.0963), (1.06, 0.1114), (1.81, 0), (0.95, 0)),
    lg_deviation=((0.66, 0), (0.28, 0), (0.2, 0), (0.16, 0)),
    xpr_db=(8, 4),
    clusters=12,
    delay_scaling=2.5,
    cluster_shadowing_db=3,
    cluster_delay_ns=(6.5622, -3.4084),
    cluster_spread_deg=(5, 11, 7),
    distance_m=(12, 30, 18, 15, 15, 15),
    correlation=(
        (0,),
        (-0.4, -0.4),
        (-0.5, 0, 0.4),
        (-0.5, -0.2, 0.8, 0),
        (0, 0, -0.2, 0.5, -0.3),
        (-0.8, 0, 0, 0, 0.4, 0),
    ),
)
_UMA_NLOS = State(
    lg_mean=((-6.28, -0.204), (1.5, -0.1144), (2.08, -0.27), (1.512, -0.3236)),
    lg_deviation=((0.39, 0), (0.28, 0), (0.11, 0), (0.16, 0)),
    xpr_db=(7, 3),
    clusters=20,
    delay_scaling=2.3,
    cluster_shadowing_db=3,
    cluster_delay_ns=(6.5622, -3.4084),
    cluster_spread_deg=(2, 15, 7),
    distance_m=(1, 40, 50, 50, 50, 50),
    correlation=(
        (0,),
        (-0.4, 0),
        (-0.6, 0, 0.4),
        (0, 0, 0.6, 0.4),
        (0, 0, -0.5, 0.5, 0),
        (-0.4, 0, 0, -0.1, 0, 0),
    ),
)
_INDOORS = State(
    lg_mean=((-6.62, 0), (1.25, 0), (1.76, 0), (1.01, 0)),
    lg_deviation=((0.32, 0), (0.42, 0), (0.16, 0), (0.43, 0)),
    xpr_db=(9, 5),
    clusters=12,
    delay_scaling=2.2,
    cluster_shadowing_db=4,
    cluster_delay_ns=(11, 0),
    cluster_spread_deg=(5, 8, 3),
    distance_m=(1, 10, 11, 17, 25, 25),
    correlation=(
        (0,),
        (-0.5, 0),
        (0.2, 0, 0.4),
        (0, 0, 0.4, 0),
        (0, 0, -0.6, -0.2, 0),
        (0, 0, -0.2, 0, 0.5, 0.5),
    ),
)
_UMI_LOS = State(
    lg_mean=((-7.14, -0.24), (1.21, -0.05), (1.73, -0.08), (0.73, -0.1)),
    lg_deviation=((0.38, 0), (0.41, 0), (0.28, 0.014), (0.34, -0.04)),
    xpr_db=(9, 3),
    clusters=12,
    delay_scaling=3,
    cluster_shadowing_db=3,
    cluster_delay_ns=(5, 0),
    cluster_spread_deg=(3, 17, 7),
    distance_m=(15, 7, 8, 8, 12, 12),
    correlation=(
        (0.5,),
        (-0.4, -0.7),
        (-0.5, -0.2, 0.5),
        (-0.4, -0.3, 0.8, 0.4),
        (0, 0, 0, 0.5, 0),
        (0, 0, 0.2, 0.3, 0, 0),
    ),
)
_UMI_NLOS = State(
    lg_mean=((-6.83, -0.24), (1.53, -0.23), (1.81, -0.08), (0.92, -0.04)),
    lg_deviation=((0.28, 0.16), (0.33, 0.11), (0.3, 0.05), (0.41, -0.07)),
    xpr_db=(8, 3),
    clusters=19,
    delay_scaling=2.1,
    cluster_shadowing_db=3,
    cluster_delay_ns=(11, 0),
    cluster_spread_deg=(10, 22, 7),
    distance_m=(1, 10, 10, 9, 10, 10),
    correlation=(
        (0,),
        (-0.7, 0),
        (0, 0, 0),
        (-0.4, 0, 0.4, 0),
        (0, 0, -0.5, 0.5, 0),
        (0, 0, 0, 0.5, 0.2, 0),
    ),
)
STATES = {"uma": (_UMA_LOS, _UMA_NLOS, _INDOORS), "umi": (_UMI_LOS, _UMI_NLOS, _INDOORS)}
#: Release 19 keeps the correlations and their distances.
STATES_19 = {
    "uma": (
        _UMA_LOS._replace(
            lg_mean=((-7.067, -0.0794), (0.92, 0), (1.76, 0), (0.96, 0)),
            lg_deviation=((0.57, 0.026), (0.31, 0), (0.19, 0), (0.15, 0)),
            cluster_spread_deg=(3.58, 11, 7),
        ),
        _UMA_NLOS._replace(
            lg_mean=((-6.47, -0.134), (1.09, 0), (2.04, -0.25), (1.445, -0.2856)),
            lg_deviation=((0.39, 0), (0.44, 0), (0.17, -0.03), (0.17, 0)),
            cluster_spread_deg=(1.8, 15, 7),
        ),
        _INDOORS._replace(
            lg_mean=((-6.62, 0), (0.58, 0), (1.76, 0), (1.01, 0)),
            lg_deviation=((0.32, 0), (0.7, 0), (0.16, 0), (0.43, 0)),
            cluster_spread_deg=(1.8, 8, 3),
        ),
    ),
    "umi": (
        _UMI_LOS._replace(
            lg_mean=((-7.28, -0.18), (1.21, -0.05), (1.66, -0.07), (0.81, -0.11)),
            lg_deviation=((0.39, 0), (0.29, 0.08), (0.26, 0.021), (0.29, -0.03)),
        ),
        _UMI_NLOS._replace(
            lg_mean=((-6.87, -0.22), (1.54, -0.24), (1.76, -0.07), (0.92, -0.03)),
            lg_deviation=((0.22, 0.19), (0.33, 0.1), (0.27, 0.05), (0.35, -0.05)),
        ),
        _INDOORS,
    ),
}
RICIAN_K_DB = {"uma": (9, 3.5), "umi": (9, 5)}  # mean and deviation
SHORTEST_DISTANCE_M = min(min(state.distance_m[1:]) for state in STATES["umi"] + STATES["uma"])

#: C_φ and C_θ by the number of clusters (tables 7.5-2 and 7.5-4).
ANGLE_SCALING = {12: (1.146, 1.104), 19: (1.273, 1.184), 20: (1.289, 1.178)}
#: In sight, the factors of the delays, of C_φ and of C_θ: rising powers of K in dB.
SIGHT_POLYNOMIALS = (
    (0.7705, -0.0433, 0.0002, 0.000017),
    (1.1035, -0.028, -0.002, 0.0001),
    (1.3086, 0.0339, -0.0077, 0.0002),
)
