"""The forest's trees, and the curves that they are grown on."""
