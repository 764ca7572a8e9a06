"""Dates, schedules, discount curves and short-rate models."""
