"""The figures that decide what the judge says. `tests.benchmarks.thresholds` varies each one."""

ALARM_ABOVE_SIGMA = 5.5
"""By which a storey's drift must differ from the baseline's prediction, for a first finding."""
WITHDRAW_BELOW_SIGMA = 3.0
"""A first finding that falls below this, and that no fit has confirmed, is withdrawn."""
CAUSE_ABOVE_SIGMA = 5.0
"""The root of the χ² that a cause must explain."""
GAIN_ABOVE_SIGMA = 3.8
"""The same for a channel's gain, where nothing else explains more."""
UNLIKE_SIGMA_FACTOR = 1.5
"""Under a sweep, or at another level, it must be so many times as much. Friction differs from
mode to mode, and from level to level."""
CONFIRM_ABOVE_SIGMA = 3.0
"""The same for a loss in the storey of a first finding."""
RIVAL_WITHIN_CHI_SQUARE = 6.0
"""Another cause that explains so nearly as much is named too."""
UNEXPLAINED_ABOVE_MISFIT = 0.15
"""No cause explains a change if the best ones leave more of the RMS response than this, and three
times what the baseline left."""
NO_ALL_CLEAR_ABOVE_MISFIT = 0.3
"""Nothing is ruled out by a fit whose model error is more than this, and three times the
baseline's. A loss in the fading end of a stretch shows in no other way."""
RULED_OUT_BEYOND_SIGMA = 3.0
"""An all-clear covers the loss that is measured, and so many standard deviations more."""
STIFFNESS_SD_PER_LOG_AMPLITUDE = 0.02
"""How far friction and softening move a sound frame's stiffness at e times the drift."""
