"""Our improved forms of the papers' recursions, compiled, and without the adaptation rule.

Equation numbers in the comments are those of the paper that a file names, and otherwise those of
Huang, Yang and Zhou (2010). Their known-input and unknown-input forms share a kernel: the input is
a fresh unknown at every sample (the extended vector of Eqs. 4 and 34), with a prior that is either
the sensor's reading and noise, or zero and broad.
"""
