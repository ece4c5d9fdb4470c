"""The threads and processes in which the judge and the methods run."""
