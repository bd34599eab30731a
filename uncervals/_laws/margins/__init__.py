"""What `Joint` adds to a model for each outcome: their joint law, and thresholds from that."""
