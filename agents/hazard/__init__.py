"""A cache that forecasts when each object will next be requested, and keeps what is worth most.

At each request, `history.py` describes the object, and a small network (`model.py`) gives the
*hazards* of its next request: for each range of ages (`ages.py`), the chance that the request comes
in that range if it has not come before. `worth.py` turns those into the hits that the object
promises for the time that it is held. `cache.py` evicts the least worth in a sample, and
`paging.py` does the same where every request must be stored.

The forecast knows nothing of the cache, so one model serves every capacity, and a request costs
the same in each. Play uses no library's logarithm and no coins, so a model's misses are repeatable.
"""
