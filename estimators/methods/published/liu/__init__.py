"""Liu, Su and Lei (2017): the parametric Kalman filter."""
