COMMENT
A Morris-Lecar cell with a gate q that calcium opens, so that one state acts on another.
It is the model CALCIUM of benchmarks/recipes.py.
ENDCOMMENT

NEURON {
    SUFFIX calcium_cell
    NONSPECIFIC_CURRENT i
}

ASSIGNED { v (mV) i (mA/cm2) }

STATE { w c q }

BREAKPOINT {
    SOLVE states METHOD cnexp
    i = 0.001*(inward(v) + (8*w + 0.2*q)*(v + 84) + 2*(v + 60) - 60)/2
}

DERIVATIVE states {
    w' = (1/(1 + exp(-(v - 12)/9)) - w)/3
    c' = -0.005*inward(v) - c/10
    q' = (c*c/(c*c + 1) - q)/2
}

FUNCTION inward(u) {
    inward = 4*(u - 120)/(1 + exp(-(u + 1)/9))
}
