"""Pages, controls and figures: values in, components and frames out. Nothing here runs a solver."""
