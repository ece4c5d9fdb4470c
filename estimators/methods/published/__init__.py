"""The methods as their papers print them, in plain NumPy, with the papers' symbols and numbers.

Start with `huang/ekf.py`. `equation` has the matrices that all of them use, `defaults` the papers'
initial values, and `pipeline` feeds a recursion and reads it. Nothing is clamped or restarted.
"""
