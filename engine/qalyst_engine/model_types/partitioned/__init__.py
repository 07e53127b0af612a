"""Partitioned survival models."""
