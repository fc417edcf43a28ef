COMMENT
The currents of Wang and Buzsaki's interneuron. The gate m is always at its steady state, so the
sodium current is not linear in v. The rates of n and h include the factor of 5.
ENDCOMMENT

NEURON {
    SUFFIX wang_buzsaki
    NONSPECIFIC_CURRENT i
}

ASSIGNED { v (mV) i (mA/cm2) m }

STATE { n h }

BREAKPOINT {
    SOLVE gates METHOD cnexp
    m = linoid((v + 35)/10)/(linoid((v + 35)/10) + 4*exp(-(v + 60)/18))
    i = 0.001*(35*m^3*h*(v - 55) + 9*n^4*(v + 90) + 0.1*(v + 65))
}

DERIVATIVE gates {
    n' = 0.5*linoid((v + 34)/10)*(1 - n) - 0.625*exp(-(v + 44)/80)*n
    h' = 0.35*exp(-(v + 58)/20)*(1 - h) - 5/(1 + exp(-(v + 28)/10))*h
}

FUNCTION linoid(x) {
    if (fabs(x) < 1e-6) {
        linoid = 1 + x/2
    } else {
        linoid = x/(1 - exp(-x))
    }
}
