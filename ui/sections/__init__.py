"""The sections of the setup editor. Each edits some tables, and previews what they mean."""
