"""The recursions of Huang, Yang and Zhou (2010), section 2, without their adaptation.

Equation numbers in the comments are the paper's. A known-input form and its unknown-input form
share a kernel: the input is a fresh unknown at every sample (the extended vector of Eqs. 4 and
34), with a prior that is either the sensor's reading and noise, or zero and broad.
"""
