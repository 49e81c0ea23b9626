"""Integrate a loop in time, with its exact delay."""
