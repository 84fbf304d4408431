from support.cxx import program, succeed


def test_the_cxx_tests_pass():
    assert "| 0 failed | 0 skipped" in succeed(program("core_tests"), "--no-colors")
