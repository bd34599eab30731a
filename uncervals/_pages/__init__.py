"""Self-contained web pages, for a reader who isn't a statistician."""
