from host_tools.virtual.injections import inject

PRECHARGE = {"switches": {"precharge": {"pin": 27, "link_pin": 35, "divider": 0.075, "cool_ms": 2000}}}


def watch_moves(bench):
    moves, move = [], bench.pack.move_switch

    def record(name, is_closed):
        moves.append((name, is_closed, bench.pack.link_v / sum(bench.pack.cell_v)))
        move(name, is_closed)

    bench.pack.move_switch = record
    return moves


def test_the_discharge_switch_waits_for_the_link_and_closes_before_the_resistor_lets_go(new_bench):
    bench = new_bench(changes=PRECHARGE)
    moves = watch_moves(bench)
    bench.play(8)
    moves = [move for move in moves if move[0] != "charge"]
    assert [move[:2] for move in moves] == [("precharge", True), ("discharge", True), ("precharge", False)]
    assert moves[0][2] == 0
    assert moves[1][2] > 0.88
    assert not bench.named()


def test_a_shorted_load_gets_three_tries_and_then_a_latched_fault(new_bench):
    bench = new_bench(changes=PRECHARGE, injections=[("shorted-load", 0, 0)])
    moves = watch_moves(bench)
    bench.play(40)
    assert sum(move[:2] == ("precharge", True) for move in moves) == 3
    assert bench.named() == {"precharge-failed"}
    assert not bench.log.discharge_switch.any()
    assert bench.switches(40) == (1, 0)
    assert not bench.pack.closed["precharge"]


def test_clearing_the_fault_starts_a_new_precharge(new_bench):
    bench = new_bench(changes=PRECHARGE, injections=[("shorted-load", 0, 0)])
    bench.set_at(20, link_leak_ohm=2000.0)
    bench.at(22, lambda: bench.bms.guard.clear())
    bench.play(26)
    assert 22 < bench.closings("discharge")[0] < 25


def test_a_fault_ends_a_precharge(new_bench):
    bench = new_bench(changes=PRECHARGE, injections=[("shorted-load", 0, 0)])
    inject(bench, "under-voltage", 1, 2.8)
    seen = []
    for time_s in (2.75, 3.5):
        bench.at(time_s, lambda: seen.append(bench.pack.closed["precharge"]))
    bench.play(4)
    assert seen == [True, False]
