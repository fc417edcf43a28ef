"""From a model's formulas to machine code, through LLVM."""
