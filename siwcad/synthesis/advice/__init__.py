"""Finds a change to a design that clears its findings or its refusal, and tries it first."""
