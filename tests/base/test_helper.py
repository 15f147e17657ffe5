"""The process that loads the kernel beside a build."""

import os

import pytest

from ncg_cad.base.helper import call, prepared


def test_a_prepared_call_runs_in_another_process_and_any_other_here():
    with prepared("os:getpid"):
        assert call("os:getpid")() != os.getpid()
    assert call("os:getpid")() == os.getpid()


def test_an_error_there_is_met_again_here():
    with prepared("math:sqrt"), pytest.raises(ValueError, match="domain|nonnegative"):
        call("math:sqrt", -1)()
