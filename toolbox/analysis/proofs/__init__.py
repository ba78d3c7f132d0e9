"""Certificates for real networks: uncertain models, switching graphs and delay."""
