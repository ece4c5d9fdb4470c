"""Running a test: the thread that owns the rig, and the limits that it keeps."""
