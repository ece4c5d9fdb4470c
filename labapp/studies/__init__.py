"""Monte Carlo studies on the simulated rig: will it detect that damage?"""
