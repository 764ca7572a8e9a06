import numba

from obligor.cli.screen import compile_notice


def test_compiling_is_announced_once_however_commands_nest(capsys):
    with compile_notice(), compile_notice():
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert capsys.readouterr().err.count("Compiling") == 1
