"""Helpers that every layer uses. None of them knows about models of event times."""
