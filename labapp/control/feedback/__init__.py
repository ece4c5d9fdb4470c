"""A level in N or g: probing the rig, holding or replicating the motion, and watching both."""
