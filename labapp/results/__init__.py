"""What the methods and the judge make of a setup's samples, with no threads."""
