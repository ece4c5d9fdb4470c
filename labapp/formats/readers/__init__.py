"""One reader a format. It reports what a file states, and knows nothing of the setup."""
