from firmware.board_profile import check_board
from firmware.limits.charging import Charging
from host_tests.bench import raw_board
from host_tests.links.wire import decoded, tapped


def stages(*spells):
    """Each spell is seconds, the highest and the lowest cell, amps and SOC."""
    charging = Charging(check_board(raw_board("lfp-16s")))
    for seconds, *readings in spells:
        for _ in range(seconds):
            charging.update(1, *readings)
        yield charging.stage


def test_a_large_current_that_lifts_a_cell_to_the_top_does_not_end_the_bulk_stage():
    assert list(stages((600, 3.5, 3.4, 140, 0.8))) == ["bulk"]


def test_it_holds_until_the_cells_are_balanced_then_floats_until_some_charge_has_been_used():
    unbalanced, balanced = (3000, 3.49, 3.38, 2, 1.0), (121, 3.49, 3.47, 2, 1.0)
    used = [(60, 3.33, 3.33, -50, soc) for soc in (0.95, 0.9)]
    assert list(stages(unbalanced, balanced, *used)) == ["hold", "float", "float", "bulk"]


def test_the_hold_is_bounded_and_counts_only_time_at_the_top():
    at_top, clouded = (4000, 3.49, 3.38, 2, 1.0), (9000, 3.35, 3.34, 0, 0.99)
    assert list(stages(at_top, clouded, at_top)) == ["hold", "hold", "float"]


def test_in_closed_loop_it_tapers_holds_while_cells_bleed_and_floats(new_bench):
    changes = {"charging": {"hold_s": 60}, "pack": {"capacity_ah": 140}}
    bench = new_bench(board="lfp-16s", changes=changes, scenario="charge", soc=0.975)
    lines = tapped(bench)
    log = bench.play(330, row_s=1)
    limit_v = decoded(lines)["Limits"].charge_limit_v
    assert bench.bms.allowance.charging.stage == "float"
    assert limit_v.max() > 54.3
    assert limit_v.iloc[-1] == 16 * 3.375
    assert bench.bleeding().any().any()
    assert log.current_a.max() > 20
    assert log.current_a.iloc[-1] < 1
