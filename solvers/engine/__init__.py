"""The compiled engine. State is laid out as work[row, lane], and lanes move in SIMD packs."""
