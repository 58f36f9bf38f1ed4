"""Checks a certificate, as protocols/certificate.md specifies it, with no code of the solver's.

Read it in this order: exact, instance, reading, records, rules, multipliers; then sites, covers and
jobs, each the rules of one kind of problem; then tree and verdict.
"""
