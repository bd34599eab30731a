"""What the timing of the records says: ties, gaps, ranges, and the accuracy of tests."""
