"""Hsieh, Liaw and Lin (2013): damage as an unknown input to the nominal frame."""
