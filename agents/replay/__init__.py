"""Paging's fast path for a network: a compiled loop, the observation's history, and the scores."""
