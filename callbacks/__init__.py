"""Check what the browser sent, call the solvers, and hand the results to the layouts.

    address or model changes → Dash callback (server/opening.py)   → the page and its controls
    a control moves          → POST api/<page> (server/routes.py) → frames, painted by assets/js
    Export                   → POST api/<page>/<kind>             → a file

All three carry the same text fields, and the server remembers none of them.
"""
