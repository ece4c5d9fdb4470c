"""What is done with a recording afterwards: replay, comparison and reports."""
