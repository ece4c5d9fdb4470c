"""What is shown of a test as it goes by, live or replayed."""
