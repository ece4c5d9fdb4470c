"""The tracking methods: their registry, both forms of each, and the adaptation rule."""
