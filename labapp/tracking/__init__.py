"""The methods in their worker threads, and what they have found so far."""
