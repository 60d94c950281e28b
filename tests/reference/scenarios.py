"""Seeded random scenarios. Each optional key is left to its default in some of them."""

import numpy as np

from tests.reference.channels import ONLY_DIRECT_DB

SELECTIONS = ("random", "round_robin", "strongest", "sus", "greedy", "exhaustive")


def scheme_table(kind, select, **keys):
    """Every scheme table of this folder is built here."""
    textbook = {} if kind == "group_lasso" else {"robust": False}
    return {"type": kind, "select": select} | textbook | keys


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, probability=0.5):
        return self.rng.random() < probability

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def real(self, low, high, count=None):
        return np.asarray(self.rng.uniform(low, high, count)).tolist()

    def some(self, **keys):
        return {key: value for key, value in keys.items() if self.chance(0.6)}

    def either(self, **keys):
        """One of these keys, or none."""
        return self.pick({}, *({key: value} for key, value in keys.items()))

    def places(self, count):
        places = self.rng.uniform(20, 24, count) * np.exp(1j * self.rng.uniform(0, 7, count))
        return np.column_stack([places.real, places.imag]).tolist()


def random_scenario(seed, folder):
    """`folder` takes the trace, if there is one."""
    dice = Dice(seed)
    pick, real, some = dice.pick, dice.real, dice.some
    K, rows = pick(4, 5, 6), pick(1, 2)
    station = {"antennas": pick(4, 6, 8), "rows": rows}
    station |= some(calibration_amplitude_db=real(0.2, 1), calibration_phase_deg=real(2, 10))
    frame = some(slot_ms=pick(0.25, 1.0), pilot_symbols_per_slot=pick(2, 3), guard_slots=pick(1, 2))
    pilots = {"estimator": pick("perfect", "ls", "mmse", "mmse")} | dice.either(length=pick(3, 8))
    scenario = {
        "seed": seed,
        "run": {"drops": pick(1, 2), "intervals": 5} | some(warmup_intervals=1),
        "base_station": station,
        "users": {"count": K, "weights": real(0.3, 3, K)},
        "frame": {"downlink_slots": pick(2, 3, 4)} | frame,
        "pilots": pilots,
        "carrier": some(frequency_ghz=pick(0.9, 6.0), bandwidth_mhz=pick(2.0, 5.0)),
        "log": {"arrays": True},
    }
    (add_cell if seed % 2 else add_gains)(scenario, dice)
    if pilots["estimator"] != "perfect" and dice.chance():
        pilots |= {"target_snr_db": real(8, 20)} | some(compensation=real(0.3, 0.9))
    add_fading(scenario, dice, ("block", "ageing", "block", "direct", "ageing")[seed % 5])
    if dice.chance(0.4):
        add_eavesdroppers(scenario, dice)
    if seed % 3:
        add_traffic(scenario, dice, folder)
    if dice.chance(0.6 if seed % 3 else 0.2):
        scenario["link"] = {"model": "nr", "harq_attempts": pick(1, 2, 3)}
        scenario["link"] |= some(bler_target=0.4, mcs_table=2, outer_loop_step_db=real(0.3, 2))
        scenario["link"] |= some(feedback_slots=pick(0, 1, 2), data_share=0.5)
    kinds = "group_lasso", pick("mrt", "rzf"), pick("zf", "zf", "wmmse")
    scenario["schemes"] = {f"s{i}": random_scheme(scenario, dice, k) for i, k in enumerate(kinds)}
    return scenario


def add_gains(scenario, dice):
    real, K = dice.real, scenario["users"]["count"]
    scenario["base_station"] |= dice.either(power=real(0.5, 4), power_dbm=real(27, 36))
    scenario["users"] |= {"gain_db": real(-8, 3, K)}
    scenario["users"] |= dice.either(noise_variance=real(0.03, 0.3, K), noise_dbm=real(12, 24, K))
    if scenario["pilots"]["estimator"] != "perfect":
        scenario["pilots"] |= dice.either(power=real(0.3, 2), power_dbm=real(25, 33))
        scenario["pilots"] |= dice.either(noise_variance=real(0.03, 0.3), noise_dbm=real(12, 24))


def add_cell(scenario, dice):
    real, some = dice.real, dice.some
    cell = {"path_loss": dice.pick("log_distance", "uma", "umi")}
    cell |= some(base_station_height_m=real(8, 30), user_height_m=real(1.5, 3))
    cell |= some(user_noise_figure_db=real(4, 10), base_station_noise_figure_db=real(2, 8))
    if cell["path_loss"] == "log_distance":
        cell |= some(loss_at_1m_db=real(30, 40), path_loss_exponent=real(3, 4))
    elif dice.chance(0.7):
        cell["line_of_sight"] = dice.pick("always", "always", "never")
    if dice.chance(0.8):
        cell["shadowing_db"] = 0
    if dice.chance(0.25):
        cell["positions_m"] = dice.places(scenario["users"]["count"])
    else:  # in a narrow ring, moving users meet its edges
        cell |= dice.pick({}, {"radius_m": 400}, {"min_distance_m": 60, "radius_m": 61})
    scenario["cell"] = cell
    scenario["base_station"]["power_dbm"] = real(5, 20)
    if scenario["pilots"]["estimator"] != "perfect":
        scenario["pilots"]["power_dbm"] = real(5, 20)


def add_fading(scenario, dice, kind):
    real, some, K = dice.real, dice.some, scenario["users"]["count"]
    station, planar = scenario["base_station"], scenario["base_station"]["rows"] > 1
    channel = {"rician_k_db": ONLY_DIRECT_DB} if kind == "direct" else some(rician_k_db=real(-3, 9))
    if kind != "block" and dice.chance(0.7):
        scenario["users"]["speed_kmh"] = real(5, 120 if kind == "direct" else 40, K)
    else:
        if kind != "block":
            channel["doppler_hz"] = real(10, 100, K)
        if dice.chance():
            channel |= {"model": "local_scattering"} | some(angular_spread_deg=real(8, 20))
            channel |= some(elevation_spread_deg=real(4, 12)) if planar else {}
    if channel.keys() & {"model", "rician_k_db"}:
        station |= some(spacing_wavelengths=real(0.4, 0.7))
        station |= some(row_spacing_wavelengths=real(0.4, 0.9)) if planar else {}
    else:
        del station["rows"]
    scenario["channel"] = channel


def add_eavesdroppers(scenario, dice):
    """The log has neither their gains nor their estimates, so what counts must be replayable."""
    table, cell = {"count": 2}, scenario.get("cell")
    if cell is None:
        table |= dice.some(gain_db=dice.real(-15, -5, 2))
        table |= dice.either(noise_variance=dice.real(0.1, 1, 2), noise_dbm=dice.real(20, 30))
    elif cell.get("shadowing_db") == 0 and "line_of_sight" in cell:
        table |= {} if "radius_m" in cell else dice.either(positions_m=dice.places(2))
    else:
        table["gain_db"] = dice.real(-110, -95, 2)
    ageing = "speed_kmh" in scenario["users"] or "doppler_hz" in scenario["channel"]
    scenario["eavesdroppers"] = table | ({"known": False} if ageing or dice.chance(0.3) else {})


def random_flow(scenario, dice, model):
    real, some = dice.real, dice.some
    bits = int(real(200, 1500) * scenario["carrier"].get("bandwidth_mhz", 20))
    flow = {"model": model} | dice.either(join_s=real(0.001, 0.003), leave_s=real(0.005, 0.012))
    if model == "full_buffer":
        return flow
    if model == "ftp":
        flow |= {"files_per_s": real(200, 500), "file_bits": 3 * bits}
    elif model != "trace":
        flow |= {"packets_per_s": real(400, 1500), "packet_bits": bits}
    if model == "periodic":
        flow |= some(jitter_ms=real(0.05, 0.3))
    flow |= dice.either(queue_limit_packets=dice.pick(2, 4), queue_limit_bits=int(3.5 * bits))
    return flow | some(deadline_ms=real(2, 8))


def add_traffic(scenario, dice, folder):
    models = "poisson", "periodic", "ftp"
    traffic = random_flow(scenario, dice, dice.pick(*models, "trace"))
    traffic.pop("leave_s", None)  # so that somebody is served in every drop
    if traffic["model"] == "trace":
        K, traffic["path"] = scenario["users"]["count"], str(folder / "trace.csv")
        rows = [
            f"{t},{dice.pick(*range(K))},{dice.pick(900, 7000)}" for t in dice.real(0, 0.03, 90)
        ]
        (folder / "trace.csv").write_text("\n".join(["time_s,user,bits", *rows]), encoding="utf-8")
    elif dice.chance():
        group = random_flow(scenario, dice, dice.pick(*models, "full_buffer"))
        traffic["groups"] = [{"users": [1, 3]} | group]
    scenario["traffic"] = traffic


def random_scheme(scenario, dice, kind):
    keys, shared_pilots = {}, scenario["pilots"].get("length") == 3
    only_direct = scenario["channel"].get("rician_k_db") == ONLY_DIRECT_DB
    if kind == "zf" and (shared_pilots or only_direct):  # dependent estimates have no inverse
        kind = "rzf"
    if kind == "group_lasso":
        keys |= dice.some(beta=dice.real(0.5, 2))
        if dice.chance(0.2) and not shared_pilots:
            keys["eta"] = dice.real(0.15, 0.4)
        if "cell" not in scenario and not shared_pilots:
            keys |= dice.either(scaling="absolute")
    else:
        keys["selection"] = dice.pick(*SELECTIONS)
    if kind == "zf":
        keys |= dice.some(power_allocation="water_filling")
    rules = ["proportional"]
    if "traffic" in scenario and "full_buffer" not in str(scenario["traffic"]):
        rules += ["max_weight", "mlwdf"]
    if keys.get("selection") not in ("random", "round_robin") and dice.chance(0.7):
        keys |= {"fairness": dice.pick(*rules)}
        if keys["fairness"] != "max_weight":
            keys |= dice.some(fairness_window_slots=dice.real(2, 10))
    return scheme_table(kind, dice.pick(2, 3), **keys)
