"""Proofs of a gain's rate on real networks: uncertain models, switching graphs and delay."""
