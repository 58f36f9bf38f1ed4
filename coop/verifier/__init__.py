"""Checks a certificate, as protocols/certificate.md specifies it, with no code of the solver's.

Read it in this order: exact, instance, reading, records, tree, multipliers; then sites, covers and
jobs, each the proof system of one kind of problem; then verdict.
"""
