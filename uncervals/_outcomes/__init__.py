"""What a row says of its event: the kinds of outcome, and their pieces, windows and scales."""
