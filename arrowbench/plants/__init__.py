"""The models that families share. A change to any file here redoes the cases of every family."""
