"""Sen and Bhattacharya (2016): the parameter, joint and dual extended Kalman filters."""
