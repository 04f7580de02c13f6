import sys

import pytest


@pytest.fixture
def ask(capsys):
    """Schedules a call of `bms` on a bench. The list that it returns gets the result, or what was printed."""

    def schedule(bench, time_s, command, *values, **options):
        answers = []

        def call():
            capsys.readouterr()
            bms = sys.modules["firmware.console.prompt"].bms
            try:
                result = getattr(bms, command)(*values, **options)
            except Exception as error:
                result = error
            answers.append(capsys.readouterr().out if result is None else result)

        bench.at(time_s, call)
        return answers

    return schedule
