"""Logs, tables, pictures and terminal output."""
