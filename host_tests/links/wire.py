"""What went on the virtual bus, decoded by cantools with the shipped DBC file."""

import cantools
import pandas as pd
from cantools.logreader import Parser

from host_tools.profiles import BOARDS

DBC = cantools.database.load_file(BOARDS / "cellwise.dbc")


def tapped(bench):
    lines = []
    bench.bus.on_line = lines.append
    return lines


def decoded(lines):
    """A table for each message, indexed by time. A frame that the DBC file lacks is an error."""
    rows, parser = {}, Parser()
    for line in lines:
        frame = parser.parse(line.strip())
        message = DBC.get_message_by_frame_id(frame.frame_id, force_extended_id=frame.is_extended_frame)
        time_s = float(line[1 : line.index(")")])
        rows.setdefault(message.name, []).append(
            {"time_s": time_s, **message.decode(frame.data, decode_choices=False)}
        )
    return {name: pd.DataFrame(table).set_index("time_s") for name, table in rows.items()}
