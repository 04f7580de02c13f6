"""The adaptive filter's constants: one set for every cell. What differs by cell is in its profile.

The gains are well above 1 because the profile's errors were measured on the very logs it was fitted to.
"""


class Tuning:
    period_s = 45.0  # between corrections: model error lasts for minutes, so more would tell nothing new
    saved_soc_sigma = 0.01
    soc_drift_per_s = 1e-10  # a variance: self-discharge of about 2 points a month

    # The paper's live R and Q.
    measured_noise_gain = 1.0
    parameter_gain = 1.0

    # The model's error as a share of the drop: the profile's, and more outside the range it covers.
    share_gain = 3.0
    share_floor = 0.02
    share_per_overload = 0.06
    share_per_coldness = 1200.0
    load_memory_s = 150.0

    # That error has a quick part, which goes to R, and a lasting part, which is a state.
    quick_gain = 3.0
    quick_floor_v = 0.003
    outlier_sigmas = 2.0
    lasting_gain = 1.0
    lasting_floor_v = 0.004
    usual_duration_s = 300.0  # the profile's figure is rough, so the filter takes their geometric mean

    # The error of the resting voltage. It changes as the SOC moves, and not with time.
    rest_gain = 1.9
    rest_floor_v = 0.0055
    shift_gain = 1.5
    hysteresis_gain = 0.4
    slowest_hysteresis_soc = 0.25
    rest_memory_soc = 0.08
    faded_share = 0.3
    faded_c_rate = 0.5

    # The OCV's slope is taken across the SOC's uncertainty, and its bend in that span counts as noise.
    span_sigmas = 1.5
    least_span_soc = 0.003
    bend_gain = 4.0

    # What is learnt. A gain of 0 leaves the quantity at its stated value.
    offset_gain = 1.0
    offset_drift_per_day = 0.12  # of the sensor's stated offset
    capacity_gain = 1.0
    capacity_sigma = 0.04  # from cell to cell
    capacity_drift = 0.004  # per full discharge
    drop_sigma = 0.1
    drop_memory_soc = 0.8
    r0_sigma = 0.2

    # At a start, the current before it is unknown. It is guessed from the first minutes.
    settling_s = 150.0
    past_share = 0.45
    past_share_sigma = 0.4
    past_sigma_c_rate = 0.1
    past_side_sigma = 0.8
    blind_sigmas = 3.0

    # The SOC is held within the range that the voltage allows, which finds full, empty and a wrong state.
    bound_sigmas = 3.0
    bound_margin_soc = 0.01
    bound_margin_per_c_rate = 0.5
    relearning_per_soc = 10.0  # being moved 10 points brings back the first doubt about offset and capacity
    overrun_soc = 0.02  # past full and empty, since the cell does not stop at exactly the profile's ends
