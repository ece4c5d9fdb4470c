"""What a frame may have beyond linear storeys, and the one equation that holds all of it."""
