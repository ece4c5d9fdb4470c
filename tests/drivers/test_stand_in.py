"""The stand-in's own rules. Without them, the tests of our order of calls would prove nothing."""

import nidaqmx
import pytest
from nidaqmx import constants as c
from nidaqmx.system.watchdog import WatchdogTask


def refusal(attempt):
    with pytest.raises(nidaqmx.DaqError) as caught:
        attempt()
    return caught.value.error_code


def test_a_query_verifies_the_task(daq):
    with nidaqmx.Task() as task:
        channel = task.ai_channels.add_ai_voltage_chan("cDAQ1Mod1/ai0")
        assert refusal(lambda: channel.ai_term_cfg) == -201087
        task.timing.cfg_samp_clk_timing(200)
        assert refusal(lambda: task.timing.samp_clk_max_rate) == -200077
        task.timing.cfg_samp_clk_timing(5000)
        assert task.timing.samp_clk_rate == 5120
        assert refusal(lambda: channel.ai_filter_delay) == -200452
        channel.ai_max = 10
        assert refusal(lambda: task.timing.samp_clk_rate) == -200077


def test_a_chassis_watchdog_needs_nothing_else_reserved(plug_in):
    plug_in("cDAQ-9185")
    with nidaqmx.Task() as task, WatchdogTask("cDAQ1") as watchdog:
        task.do_channels.add_do_chan("cDAQ1Mod4/port0/line0")
        task.control(c.TaskMode.TASK_RESERVE)
        assert refusal(watchdog.start) == -201477
